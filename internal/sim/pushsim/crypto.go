package pushsim

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/tocsin/tocsin/notify/push"
)

var (
	base64URL   = base64.RawURLEncoding
	vapidHeader = regexp.MustCompile(`^vapid t=([\w.-]+), ?k=([\w-]+)$`)
)

// checkVAPID applies RFC 8292 to an Authorization header.
func checkVAPID(header, serverKey, origin string, now time.Time) error {
	parts := vapidHeader.FindStringSubmatch(header)
	if parts == nil || parts[2] != serverKey {
		return errors.New("there is no VAPID token, or its key is not the one that the device subscribed with")
	}
	point, _ := base64URL.DecodeString(serverKey) // a bad one fails below
	key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), point)
	if err != nil {
		return err
	}
	token, err := jwt.ParseSigned(parts[1], []jose.SignatureAlgorithm{jose.ES256})
	if err != nil {
		return err
	}
	var claims jwt.Claims
	if err := token.Claims(key, &claims); err != nil {
		return err
	}
	switch remaining := claims.Expiry.Time().Sub(now); {
	case !claims.Audience.Contains(origin):
		return fmt.Errorf("the token is for %q", claims.Audience)
	case remaining <= 0 || remaining > 24*time.Hour:
		return fmt.Errorf("the token expires in %s", remaining)
	case !strings.HasPrefix(claims.Subject, "mailto:") && !strings.HasPrefix(claims.Subject, "https:"):
		return fmt.Errorf("the token's subject is %q", claims.Subject)
	}
	return nil
}

// decrypt follows the steps of RFC 8291, section 3.4.
func (d *Device) decrypt(body []byte) (Push, error) {
	const keyStart, recordStart = 21, 86
	if len(body) <= recordStart || body[keyStart-1] != recordStart-keyStart {
		return Push{}, errors.New("the body has no header with a sender's key")
	}
	salt, senderKey, record := body[:16], body[keyStart:recordStart], body[recordStart:]
	if int64(len(record)) > int64(binary.BigEndian.Uint32(body[16:])) {
		return Push{}, errors.New("the body has more than one record")
	}
	sender, err := ecdh.P256().NewPublicKey(senderKey)
	if err != nil {
		return Push{}, err
	}
	shared, err := d.key.ECDH(sender)
	if err != nil {
		return Push{}, err
	}
	keyInfo := "WebPush: info\x00" + string(d.key.PublicKey().Bytes()) + string(senderKey)
	secret := mac(salt, string(mac(mac(d.auth, string(shared)), keyInfo+"\x01")))
	block, err := aes.NewCipher(mac(secret, "Content-Encoding: aes128gcm\x00\x01")[:16])
	if err != nil {
		return Push{}, err
	}
	gcm, err := cipher.NewGCM(block)
	if err != nil {
		return Push{}, err
	}
	padded, err := gcm.Open(nil, mac(secret, "Content-Encoding: nonce\x00\x01")[:12], record, nil)
	if err != nil {
		return Push{}, err
	}
	text, ended := bytes.CutSuffix(bytes.TrimRight(padded, "\x00"), []byte{2})
	var payload push.Payload
	if !ended || json.Unmarshal(text, &payload) != nil || payload.WebPush != 8030 {
		return Push{}, errors.New("the text is not a declarative push")
	}
	return Push{Notification: payload.Notification, JSON: text, senderKey: string(senderKey)}, nil
}

func mac(key []byte, text string) []byte {
	h := hmac.New(sha256.New, key)
	h.Write([]byte(text))
	return h.Sum(nil)
}
