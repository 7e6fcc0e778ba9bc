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
	minPassword      = 12
	maxPassword      = 200
	minDistinctChars = 5 // different characters
	keyLength        = 32
)

// hashParams are the Argon2id parameters. They are stored with each hash, so that they can be raised later.
type hashParams struct {
	memory, passes uint32
	threads        uint8
}

// defaultHashParams is OWASP's recommendation for two passes, which needs little memory.
var defaultHashParams = hashParams{memory: 19 << 10, passes: 2, threads: 1}

const hashParamsFormat = "m=%d,t=%d,p=%d"

func (c hashParams) hash(password, salt string) string {
	// Different devices may encode the same accented letter differently.
	key := argon2.IDKey(norm.NFKC.Bytes([]byte(password)), []byte(salt), c.passes, c.memory, c.threads, keyLength)
	encode := base64.RawStdEncoding.EncodeToString
	settings := fmt.Sprintf(hashParamsFormat, c.memory, c.passes, c.threads)
	return fmt.Sprintf("$argon2id$v=%d$%s$%s$%s", argon2.Version, settings, encode([]byte(salt)), encode(key))
}

// passwordMatches takes as long for an empty hash as for a wrong password, so that timing does not reveal which logins exist.
func passwordMatches(hash, password string) bool {
	stored, salt := defaultHashParams, "no such account"
	if parts := strings.Split(hash, "$"); len(parts) == 6 {
		decoded, saltErr := base64.RawStdEncoding.DecodeString(parts[4])
		_, costErr := fmt.Sscanf(parts[3], hashParamsFormat, &stored.memory, &stored.passes, &stored.threads)
		if saltErr != nil || costErr != nil {
			return false
		}
		salt = string(decoded)
	}
	return subtle.ConstantTimeCompare([]byte(stored.hash(password, salt)), []byte(hash)) == 1
}

func (s *Service) newHash(ctx context.Context, login, password string) (hash string, err error) {
	length := utf8.RuneCountInString(password)
	distinct := len(slices.Compact(slices.Sorted(slices.Values([]rune(password)))))
	lower := strings.ToLower(password)
	common := strings.HasPrefix(lower, "password") || strings.HasPrefix(lower, "12345678")
	switch {
	case length < minPassword || length > maxPassword:
		return "", usererr.Invalid.Errorf("the password must be %d to %d characters: try a few words", minPassword, maxPassword)
	case distinct < minDistinctChars || lower == normalizeLogin(login) || common:
		return "", usererr.Invalid.Errorf("that password is too easy to guess: a few unrelated words work well")
	}
	err = s.knownQueue.run(ctx, func() { hash = defaultHashParams.hash(password, rand.Text()) })
	return hash, err
}

// A hashQueue runs work one item at a time, and rejects new work when it is full.
type hashQueue struct {
	waiting, running chan struct{}
}

func newHashQueue() hashQueue {
	const maxWaiting = 100
	return hashQueue{waiting: make(chan struct{}, maxWaiting), running: make(chan struct{}, 1)}
}

func (q hashQueue) run(ctx context.Context, work func()) error {
	select {
	case q.waiting <- struct{}{}:
		defer func() { <-q.waiting }()
	default:
		return usererr.Conflict.Errorf("too many people are signing in at once: try again, or use a browser that has signed in before")
	}
	select {
	case q.running <- struct{}{}:
		defer func() { <-q.running }()
		work()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
