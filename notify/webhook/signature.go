package webhook

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// The form of a secret in Standard Webhooks.
const (
	keyPrefix      = "whsec_"
	minKey, maxKey = 24, 64
)

type signingKey []byte

func parseSigningKey(secret string) (signingKey, error) {
	encoded, prefixed := strings.CutPrefix(secret, keyPrefix)
	decoded, err := base64.StdEncoding.DecodeString(encoded)
	if !prefixed || err != nil || len(decoded) < minKey || len(decoded) > maxKey {
		return nil, fmt.Errorf("its secret must be %s and then %d to %d bytes in Base64: "+
			"make one with `echo %[1]s$(openssl rand -base64 32)`", keyPrefix, minKey, maxKey)
	}
	return decoded, nil
}

func (k signingKey) sign(header http.Header, id string, now time.Time, body string) {
	timestamp := strconv.FormatInt(now.Unix(), 10)
	mac := hmac.New(sha256.New, k)
	mac.Write([]byte(id + "." + timestamp + "." + body))
	header.Set("Webhook-Id", id)
	header.Set("Webhook-Timestamp", timestamp)
	header.Set("Webhook-Signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
}

// webhookID is the same for every attempt. It includes the body because delivery IDs are reused after a restore, and a
// receiver drops an ID that it has seen.
func webhookID(m notify.Message) string {
	sum := sha256.Sum256([]byte(m.ID + "." + m.Text))
	return "msg_" + hex.EncodeToString(sum[:16])
}
