package pasim

import (
	"crypto/md5"
	"crypto/rand"
	"fmt"
	"regexp"
	"strings"
)

// digestAuth checks digest authentication as defined in RFC 2617.
type digestAuth struct {
	username, password, nonce string
}

func newDigestAuth(username, password string) digestAuth {
	return digestAuth{username, password, rand.Text()}
}

func (l digestAuth) challenge() string {
	return fmt.Sprintf(`Digest realm="simulator", nonce=%q, algorithm=MD5, qop="auth"`, l.nonce)
}

func (l digestAuth) accepts(method, uri, credentials string) bool {
	field := func(name string) string {
		if match := regexp.MustCompile(`[ ,]` + name + `="?([^",]*)`).FindStringSubmatch(credentials); match != nil {
			return match[1]
		}
		return ""
	}
	hash := func(parts ...string) string { return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":")))) }
	want := hash(hash(l.username, "simulator", l.password), l.nonce, field("nc"), field("cnonce"), "auth", hash(method, uri))
	return field("username") == l.username && field("response") == want
}
