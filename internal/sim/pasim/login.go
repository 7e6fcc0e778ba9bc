package pasim

import (
	"crypto/md5"
	"crypto/rand"
	"fmt"
	"regexp"
	"strings"
)

// A login checks digest authentication, as RFC 2617 has it.
type login struct {
	username, password, nonce string
}

func newLogin(username, password string) login {
	return login{username, password, rand.Text()}
}

func (l login) challenge() string {
	return fmt.Sprintf(`Digest realm="simulator", nonce=%q, algorithm=MD5, qop="auth"`, l.nonce)
}

func (l login) accepts(method, uri, credentials string) bool {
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
