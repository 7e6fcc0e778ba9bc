package push

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
)

const (
	saltSize   = 16
	recordSize = 4096
	headerSize = saltSize + 4 + 1 + publicKeySize
	tagSize    = 16
	// lastRecord is the delimiter that ends the text.
	lastRecord = 2
	// MaxPayload is the most bytes of text that every push service must take.
	MaxPayload = recordSize - headerSize - tagSize - 1
)

// A messageKey encrypts one message for one subscription (RFC 8291). A second message under the same key would give
// away both.
type messageKey struct {
	salt      [saltSize]byte
	senderKey [publicKeySize]byte
	key       [16]byte
	nonce     [12]byte
}

// newMessageKey does the key agreement, which is most of the cost of a push and does not depend on the message.
func newMessageKey(to SubscriptionKeys) (messageKey, error) {
	sender, err := ecdh.P256().GenerateKey(rand.Reader)
	if err != nil {
		return messageKey{}, err
	}
	var salt [saltSize]byte
	rand.Read(salt[:])
	return deriveMessageKey(to, sender, salt)
}

func deriveMessageKey(to SubscriptionKeys, sender *ecdh.PrivateKey, salt [saltSize]byte) (messageKey, error) {
	receiver, auth, err := to.parse()
	if err != nil {
		return messageKey{}, err
	}
	shared, err := sender.ECDH(receiver)
	if err != nil {
		return messageKey{}, err
	}
	k := messageKey{salt: salt, senderKey: [publicKeySize]byte(sender.PublicKey().Bytes())}
	material, err := hkdf.Key(sha256.New, shared, auth, "WebPush: info\x00"+string(receiver.Bytes())+string(k.senderKey[:]), 32)
	if err != nil {
		return messageKey{}, err
	}
	secret, err := hkdf.Extract(sha256.New, material, salt[:])
	if err != nil {
		return messageKey{}, err
	}
	key, keyErr := hkdf.Expand(sha256.New, secret, "Content-Encoding: aes128gcm\x00", len(k.key))
	nonce, nonceErr := hkdf.Expand(sha256.New, secret, "Content-Encoding: nonce\x00", len(k.nonce))
	copy(k.key[:], key)
	copy(k.nonce[:], nonce)
	return k, errors.Join(keyErr, nonceErr)
}

// seal returns the body of a push: a header and one record. text has at most MaxPayload bytes.
func (k *messageKey) seal(text []byte) ([]byte, error) {
	block, err := aes.NewCipher(k.key[:])
	if err != nil {
		return nil, err
	}
	gcm, err := cipher.NewGCM(block)
	if err != nil {
		return nil, err
	}
	body := append(make([]byte, 0, headerSize+len(text)+1+tagSize), k.salt[:]...)
	body = binary.BigEndian.AppendUint32(body, recordSize)
	body = append(append(body, publicKeySize), k.senderKey[:]...)
	body = append(append(body, text...), lastRecord)
	return gcm.Seal(body[:headerSize], k.nonce[:], body[headerSize:], nil), nil
}
