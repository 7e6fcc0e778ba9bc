package accounts

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	minPassword = 12
	maxPassword = 200
	minVariety  = 5 // different characters
	keyLength   = 32
)

// cost is Argon2id's. It is stored with each hash, so that it can be raised.
type cost struct {
	memory, passes uint32
	threads        uint8
}

// usualCost is OWASP's recommendation that needs least memory for two passes.
var usualCost = cost{memory: 19 << 10, passes: 2, threads: 1}

const costFormat = "m=%d,t=%d,p=%d"

func (c cost) hash(password, salt string) string {
	// A phone and a desk may encode the same accented letter differently.
	key := argon2.IDKey(norm.NFKC.Bytes([]byte(password)), []byte(salt), c.passes, c.memory, c.threads, keyLength)
	encode := base64.RawStdEncoding.EncodeToString
	settings := fmt.Sprintf(costFormat, c.memory, c.passes, c.threads)
	return fmt.Sprintf("$argon2id$v=%d$%s$%s$%s", argon2.Version, settings, encode([]byte(salt)), encode(key))
}

// matches takes as long for no hash as for a wrong password, so that timing reveals no logins.
func matches(hash, password string) bool {
	stored, salt := usualCost, "no such account"
	if parts := strings.Split(hash, "$"); len(parts) == 6 {
		decoded, saltErr := base64.RawStdEncoding.DecodeString(parts[4])
		_, costErr := fmt.Sscanf(parts[3], costFormat, &stored.memory, &stored.passes, &stored.threads)
		if saltErr != nil || costErr != nil {
			return false
		}
		salt = string(decoded)
	}
	return subtle.ConstantTimeCompare([]byte(stored.hash(password, salt)), []byte(hash)) == 1
}

func (s *Service) newHash(ctx context.Context, login, password string) (hash string, err error) {
	length := utf8.RuneCountInString(password)
	variety := len(slices.Compact(slices.Sorted(slices.Values([]rune(password)))))
	lower := strings.ToLower(password)
	common := strings.HasPrefix(lower, "password") || strings.HasPrefix(lower, "12345678")
	switch {
	case length < minPassword || length > maxPassword:
		return "", usererr.Invalid.Errorf("the password must be %d to %d characters: try a few words", minPassword, maxPassword)
	case variety < minVariety || lower == plainLogin(login) || common:
		return "", usererr.Invalid.Errorf("that password is too easy to guess: a few unrelated words work well")
	}
	err = s.known.pass(ctx, func() { hash = usualCost.hash(password, rand.Text()) })
	return hash, err
}

// A gate lets work through one at a time, and turns it away when the queue is long.
type gate struct {
	queue, turn chan struct{}
}

func newGate() gate {
	const longestQueue = 100
	return gate{queue: make(chan struct{}, longestQueue), turn: make(chan struct{}, 1)}
}

func (g gate) pass(ctx context.Context, work func()) error {
	select {
	case g.queue <- struct{}{}:
		defer func() { <-g.queue }()
	default:
		return usererr.Conflict.Errorf("too many people are signing in at once: try again, or use a browser that has signed in before")
	}
	select {
	case g.turn <- struct{}{}:
		defer func() { <-g.turn }()
		work()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
