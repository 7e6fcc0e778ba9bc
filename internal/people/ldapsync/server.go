package ldapsync

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/clock"
)

const (
	// answerTimeout is how long the server has to accept a sign-in, and then to send each page.
	answerTimeout = time.Minute
	maxEntries    = 500_000
)

var errTooManyEntries = fmt.Errorf("the search finds over %d entries, which is the limit: narrow base_dn or filter", maxEntries)

// A server is a directory server, with the credentials for it.
type server struct {
	settings *config.LDAP
	clock    clock.Clock
	password string
	tls      *tls.Config
}

// newServer reads the password and the CA file. It contacts nothing.
func newServer(site *config.Config, c clock.Clock) (*server, error) {
	settings := site.Roster.LDAP
	password, err := site.Reveal("roster.ldap.password", settings.Password)
	if err != nil {
		return nil, err
	}
	host, _, _ := net.SplitHostPort(settings.Address) // the settings made it
	s := &server{settings, c, password, &tls.Config{ServerName: host, MinVersion: tls.VersionTLS12}}
	if settings.CAFile == "" {
		return s, nil
	}
	pem, err := os.ReadFile(site.Resolve(settings.CAFile))
	if err != nil {
		return nil, fmt.Errorf("roster.ldap.ca_file: %w", err)
	}
	if s.tls.RootCAs = x509.NewCertPool(); !s.tls.RootCAs.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("roster.ldap.ca_file: %s holds no certificate: export it as PEM (Base-64)", settings.CAFile)
	}
	return s, nil
}

// A pageVisitor takes one page of results, and says whether it wants the next.
type pageVisitor func(*ldap.SearchResult) (more bool, err error)

// search visits each page of results. It returns nil only if the server said that the results are complete, or visit
// wanted no more. Its errors hold no personal data.
func (s *server) search(ctx context.Context, attributes []string, visit pageVisitor) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer s.clock.At(s.clock.Now().Add(s.settings.Timeout.Duration), func() {
		cancel(fmt.Errorf("the search did not finish in %s: check the server, or raise roster.ldap.timeout", s.settings.Timeout))
	})()
	await := func(answer func() error) error {
		defer s.clock.At(s.clock.Now().Add(answerTimeout), func() {
			cancel(fmt.Errorf("%s did not answer for a minute: check the server, and any firewall on the way", s.settings.Address))
		})()
		err := answer()
		if err != nil && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return err
	}
	var conn *ldap.Conn
	err := await(func() (err error) {
		conn, err = s.connect(ctx)
		return err
	})
	if err != nil {
		return err
	}

	paging := ldap.NewControlPaging(uint32(s.settings.PageSize))
	request := &ldap.SearchRequest{
		BaseDN: s.settings.BaseDN, Scope: ldap.ScopeWholeSubtree, Filter: s.settings.Filter, Attributes: attributes,
		Controls: []ldap.Control{paging}, SizeLimit: maxEntries + 1, EnforceSizeLimit: true,
	}
	for entries := 0; ; {
		var page *ldap.SearchResult
		err := await(func() (err error) {
			page, err = conn.Search(request)
			if page != nil {
				entries += len(page.Entries)
			}
			return s.explainSearch(err, entries)
		})
		if err != nil {
			return err
		}
		if more, err := visit(page); err != nil || !more {
			return err
		}
		next, paged := ldap.FindControl(page.Controls, ldap.ControlTypePaging).(*ldap.ControlPaging)
		if !paged && len(paging.Cookie) > 0 {
			return fmt.Errorf("the server stopped paging after %d entries, so some may be missing: check the server's log", entries)
		}
		if !paged || len(next.Cookie) == 0 {
			return nil
		}
		paging.SetCookie(next.Cookie)
	}
}

// connect returns a signed-in connection, which closes when ctx ends. The library takes no context, so closing the
// socket is also what ends a request that hangs.
func (s *server) connect(ctx context.Context) (*ldap.Conn, error) {
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", s.settings.Address)
	if err != nil {
		return nil, fmt.Errorf("cannot connect (%w): check roster.ldap.url, and that the server is running", err)
	}
	context.AfterFunc(ctx, func() { socket.Close() })
	transport := socket
	if s.settings.Encryption == config.LDAPOverTLS {
		secure := tls.Client(socket, s.tls)
		if err := secure.HandshakeContext(ctx); err != nil {
			return nil, explainTLS(err)
		}
		transport = secure
	}
	conn := ldap.NewConn(transport, s.settings.Encryption == config.LDAPOverTLS)
	conn.Start()
	context.AfterFunc(ctx, func() { conn.Close() })
	if s.settings.Encryption == config.LDAPStartTLS {
		if err := conn.StartTLS(s.tls); err != nil {
			return nil, explainTLS(err)
		}
	}
	if s.settings.BindDN == "" {
		return conn, nil
	}
	if err := conn.Bind(s.settings.BindDN, s.password); err != nil {
		return nil, fmt.Errorf("cannot sign in (%s): check roster.ldap.bind_dn and password, and that the account is not "+
			"locked or expired", describe(err))
	}
	return conn, nil
}

func explainTLS(err error) error {
	return fmt.Errorf("cannot set up TLS, so no password was sent (%s): check that roster.ldap.url has the name on the "+
		"server's certificate, and that ca_file has its issuer", describe(err))
}

func (s *server) explainSearch(err error, entries int) error {
	switch {
	case entries > maxEntries:
		return errTooManyEntries
	case err == nil:
		return nil
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultAdminLimitExceeded):
		return fmt.Errorf("the server stopped at its size limit, after %d entries: let this account read everybody in pages of %d "+
			"(size.prtotal=unlimited in OpenLDAP), or lower roster.ldap.page_size", entries, s.settings.PageSize)
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultReferral):
		return errors.New("the server does not have roster.ldap.base_dn, or hides it from this account: check both")
	default:
		return fmt.Errorf("the search failed after %d entries (%s): check the server's log, and try again", entries, describe(err))
	}
}

// describe leaves out the server's own message, which may name a person.
func describe(err error) string {
	result, ok := errors.AsType[*ldap.Error](err)
	switch {
	case !ok:
		return err.Error()
	case result.ResultCode == ldap.ErrorNetwork:
		return result.Err.Error()
	default:
		return fmt.Sprintf("LDAP result %d, %s", result.ResultCode, ldap.LDAPResultCodeMap[result.ResultCode])
	}
}
