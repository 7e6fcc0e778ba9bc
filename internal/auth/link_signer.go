package auth

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"

	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	tokenIDSize  = 8
	tokenMACSize = 16
)

// A LinkSigner turns an id into an unguessable token for a link, and back. Nothing
// is stored per token, so a link for each of 100,000 people costs no writes.
type LinkSigner struct {
	key []byte
}

// LoadLinkSigner returns the signer for one purpose, creating its key on first use.
func LoadLinkSigner(ctx context.Context, database *db.DB, purpose string) (LinkSigner, error) {
	key, err := db.Result(ctx, database, db.Durable, func(tx *db.Tx) (string, error) {
		err := tx.Exec(`INSERT INTO signing_keys (purpose, secret) VALUES (?, ?) ON CONFLICT DO NOTHING`,
			purpose, rand.Text()+rand.Text())
		if err != nil {
			return "", err
		}
		return db.One[string](tx, `SELECT secret FROM signing_keys WHERE purpose = ?`, purpose)
	})
	return LinkSigner{key: []byte(key)}, err
}

// Token returns the token for id.
func (s LinkSigner) Token(id int64) string {
	raw := binary.BigEndian.AppendUint64(nil, uint64(id))
	mac := hmac.New(sha256.New, s.key)
	mac.Write(raw)
	return base64.RawURLEncoding.EncodeToString(mac.Sum(raw)[:tokenIDSize+tokenMACSize])
}

// Verify verifies a token that this signer made, and returns its id.
func (s LinkSigner) Verify(token string) (id int64, ok bool) {
	raw, err := base64.RawURLEncoding.DecodeString(token)
	if err != nil || len(raw) != tokenIDSize+tokenMACSize {
		return 0, false
	}
	id = int64(binary.BigEndian.Uint64(raw))
	return id, hmac.Equal([]byte(token), []byte(s.Token(id)))
}
