package push

import (
	"crypto/ecdh"
	"encoding/base64"
	"errors"
	"strings"
)

const (
	publicKeySize  = 65
	authSecretSize = 16
)

// A Subscription is a browser's PushSubscription, as JSON.stringify writes it. Treat all of it as a secret.
type Subscription struct {
	Endpoint string           `json:"endpoint"`
	Keys     SubscriptionKeys `json:"keys"`
}

// SubscriptionKeys holds a device's public key and authentication secret, in base64url.
type SubscriptionKeys struct {
	P256DH string `json:"p256dh"`
	Auth   string `json:"auth"`
}

// Check returns an error that names the cause and the fix if nothing could be encrypted with these keys.
func (k SubscriptionKeys) Check() error {
	_, _, err := k.parse()
	return err
}

func (k SubscriptionKeys) parse() (*ecdh.PublicKey, []byte, error) {
	public, err := ecdh.P256().NewPublicKey(decodeKey(k.P256DH, publicKeySize))
	if err != nil {
		return nil, nil, errors.New("keys.p256dh is not a P-256 public key of 65 bytes in base64url: " +
			"send the subscription exactly as the browser gave it")
	}
	auth := decodeKey(k.Auth, authSecretSize)
	if auth == nil {
		return nil, nil, errors.New("keys.auth is not 16 bytes in base64url: send the subscription exactly as the browser gave it")
	}
	return public, auth, nil
}

var toBase64URL = strings.NewReplacer("+", "-", "/", "_")

// decodeKey returns nil unless text holds exactly size bytes. It also takes standard base64, which some scripts send.
func decodeKey(text string, size int) []byte {
	if len(text) > base64.URLEncoding.EncodedLen(size) {
		return nil
	}
	key, err := base64.RawURLEncoding.DecodeString(toBase64URL.Replace(strings.TrimRight(text, "=")))
	if err != nil || len(key) != size {
		return nil
	}
	return key
}
