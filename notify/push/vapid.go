package push

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/mail"
	"strings"
	"time"
)

var base64URL = base64.RawURLEncoding

// A Key identifies a site to push services (VAPID, RFC 8292). Every subscription is tied to the key that it was made
// with, so a site must keep one key for good.
type Key struct {
	private *ecdsa.PrivateKey
	public  string
}

// GenerateSecret returns a new private key, in the form that ParseKey reads.
func GenerateSecret() (string, error) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return "", err
	}
	scalar, err := private.Bytes()
	return base64URL.EncodeToString(scalar), err
}

// ParseKey reads a P-256 private key of 32 bytes in base64url.
func ParseKey(secret string) (Key, error) {
	private, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), decodeKey(secret, 32))
	if err != nil {
		return Key{}, errors.New("the VAPID key is not a P-256 private key of 32 bytes in base64url")
	}
	public, err := private.PublicKey.Bytes()
	return Key{private, base64URL.EncodeToString(public)}, err
}

// Public returns the public key in base64url, which a page gives to pushManager.subscribe as applicationServerKey.
func (k Key) Public() string { return k.public }

// authorization returns the Authorization header for one origin.
func (k Key) authorization(origin, contact string, expires time.Time) (string, error) {
	claims, err := json.Marshal(struct {
		Audience string `json:"aud"`
		Expires  int64  `json:"exp"`
		Subject  string `json:"sub"`
	}{origin, expires.Unix(), contact})
	if err != nil {
		return "", err
	}
	signed := base64URL.EncodeToString([]byte(`{"typ":"JWT","alg":"ES256"}`)) + "." + base64URL.EncodeToString(claims)
	digest := sha256.Sum256([]byte(signed))
	r, s, err := ecdsa.Sign(rand.Reader, k.private, digest[:])
	if err != nil {
		return "", err
	}
	var signature [64]byte
	r.FillBytes(signature[:32])
	s.FillBytes(signature[32:])
	return "vapid t=" + signed + "." + base64URL.EncodeToString(signature[:]) + ", k=" + k.public, nil
}

// maxContact limits the contact, which goes out with every push.
const maxContact = 200

// CheckContact returns an error that names the fix if push services would refuse this as the sender's contact.
func CheckContact(contact string) error {
	var host string
	if address, isMail := strings.CutPrefix(contact, "mailto:"); isMail {
		if parsed, err := mail.ParseAddress(address); err == nil && parsed.Address == address {
			host = address[strings.LastIndex(address, "@")+1:]
		}
	} else if u, ok := parseURL(contact); ok && u.Scheme == "https" {
		host = u.Hostname()
	}
	host = strings.ToLower(host)
	switch {
	case host == "" || len(contact) > maxContact:
		return fmt.Errorf(`it must be a mailto: or https: address of up to %d bytes, such as "mailto:police@example.edu"`, maxContact)
	case !strings.Contains(host, "."), strings.HasSuffix(host, ".local"), strings.HasSuffix(host, ".invalid"),
		strings.HasSuffix(host, ".localhost"):
		return fmt.Errorf("an iPhone would get nothing, since Apple refuses an address at %s: use a public one", host)
	}
	return nil
}
