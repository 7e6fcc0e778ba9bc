package testenv

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// The contents of a Slapd.
const (
	SlapdPeople = "ou=people,dc=example,dc=edu"
	SlapdGroups = "ou=groups,dc=example,dc=edu"
	// SlapdReader may read everybody in pages. SlapdLimitedReader is stopped at SlapdSizeLimit even then.
	SlapdReader        = "cn=reader,dc=example,dc=edu"
	SlapdLimitedReader = "cn=limited,dc=example,dc=edu"
	SlapdPassword      = "the directory's password"
	SlapdSizeLimit     = 500
)

// A Slapd is a private instance of the OpenLDAP server, on 127.0.0.1. Anonymous clients can read nothing.
type Slapd struct {
	// Address takes plain LDAP and StartTLS, and TLSAddress takes LDAP over TLS.
	Address, TLSAddress string
	CAFile              string
	// Admin is signed in as the directory's manager.
	Admin *ldap.Conn
	t     testing.TB
}

// slapdSettings adds two of Active Directory's attributes, under an object identifier that is reserved for examples.
const slapdSettings = `include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
attributetype ( 1.3.6.1.4.1.32473.1 NAME 'userAccountControl' SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )
attributetype ( 1.3.6.1.4.1.32473.2 NAME 'accountExpires' SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload memberof
TLSCertificateFile %[1]s/cert.pem
TLSCertificateKeyFile %[1]s/key.pem
sizelimit %[2]d
database mdb
directory %[1]s
maxsize 1073741824
dbnosync
suffix "dc=example,dc=edu"
rootdn "cn=manager,dc=example,dc=edu"
rootpw manager
limits dn.exact="%[3]s" size.prtotal=unlimited
access to * by users read by anonymous auth
overlay memberof
`

// slapdScript runs slapd until its input closes, so that it stops even if the test is killed.
const slapdScript = `"$@" </dev/null & read -r _; kill $!; wait`

// StartSlapd starts a server with no people.
func StartSlapd(t testing.TB) *Slapd {
	t.Helper()
	program, dir := Program(t, "/usr/sbin/slapd"), t.TempDir()
	s := &Slapd{t: t, CAFile: filepath.Join(dir, "cert.pem")}
	s.writeCertificate(dir)
	settings := filepath.Join(dir, "slapd.conf")
	s.must(os.WriteFile(settings, fmt.Appendf(nil, slapdSettings, dir, SlapdSizeLimit, SlapdReader), 0o600))
	plain, err := net.Listen("tcp", "127.0.0.1:0")
	s.must(err)
	secure, err := net.Listen("tcp", "127.0.0.1:0")
	s.must(err)
	s.Address, s.TLSAddress = plain.Addr().String(), secure.Addr().String()
	s.must(plain.Close())
	s.must(secure.Close())

	server := exec.Command("sh", "-c", slapdScript, "sh", program, "-d", "none", "-f", settings,
		"-h", "ldap://"+s.Address+" ldaps://"+s.TLSAddress)
	var complaints strings.Builder
	server.Stderr = &complaints
	input, err := server.StdinPipe()
	s.must(err)
	s.must(server.Start())
	t.Cleanup(func() {
		_ = input.Close()
		if _ = server.Wait(); t.Failed() {
			t.Log("slapd's log:\n" + complaints.String())
		}
	})
	s.connect()
	s.Add("dc=example,dc=edu", "objectClass: domain")
	s.Add(SlapdPeople, "objectClass: organizationalUnit")
	s.Add(SlapdGroups, "objectClass: organizationalUnit")
	for _, reader := range []string{SlapdReader, SlapdLimitedReader} {
		s.Add(reader, "objectClass: person", "sn: Reader", "userPassword: "+SlapdPassword)
	}
	return s
}

func (s *Slapd) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatalf("slapd: %v", err)
	}
}

// writeCertificate uses the standard library's test certificate, which is for 127.0.0.1.
func (s *Slapd) writeCertificate(dir string) {
	holder := httptest.NewTLSServer(nil)
	holder.Close()
	key, err := x509.MarshalPKCS8PrivateKey(holder.TLS.Certificates[0].PrivateKey)
	s.must(err)
	s.must(os.WriteFile(s.CAFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: holder.Certificate().Raw}), 0o600))
	s.must(os.WriteFile(filepath.Join(dir, "key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
}

func (s *Slapd) connect() {
	deadline := time.Now().Add(time.Minute)
	for range time.Tick(10 * time.Millisecond) {
		var err error
		if s.Admin, err = ldap.DialURL("ldap://" + s.Address); err == nil || time.Now().After(deadline) {
			s.must(err)
			break
		}
	}
	s.t.Cleanup(func() { s.Admin.Close() })
	s.must(s.Admin.Bind("cn=manager,dc=example,dc=edu", "manager"))
}

// Add adds an entry. Each line is "attribute: value".
func (s *Slapd) Add(dn string, lines ...string) {
	s.t.Helper()
	values := map[string][]string{}
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		values[name] = append(values[name], value)
	}
	request := ldap.NewAddRequest(dn, nil)
	for name := range values {
		request.Attribute(name, values[name])
	}
	s.must(s.Admin.Add(request))
}

// PersonDN returns the distinguished name of the person with a uid.
func (*Slapd) PersonDN(uid string) string { return "uid=" + uid + "," + SlapdPeople }

// AddPerson adds somebody with a name and an email, and any more lines.
func (s *Slapd) AddPerson(uid string, lines ...string) {
	s.t.Helper()
	s.Add(s.PersonDN(uid), append(lines, "objectClass: inetOrgPerson", "objectClass: extensibleObject",
		"cn: Test "+uid, "sn: "+uid, "mail: "+uid+"@example.edu")...)
}

// Set replaces the values of a person's attribute.
func (s *Slapd) Set(uid, attribute string, values ...string) {
	s.t.Helper()
	request := ldap.NewModifyRequest(s.PersonDN(uid), nil)
	request.Replace(attribute, values)
	s.must(s.Admin.Modify(request))
}

// Settings returns a [roster.ldap] section that reads this server every day at 10:30.
func (s *Slapd) Settings() string {
	return fmt.Sprintf("\n[roster.ldap]\nurl = %q\nca_file = %q\nbind_dn = %q\npassword = %q\nbase_dn = %q\n"+
		"schedule = \"30 10 * * *\"\nattributes.id = \"uid\"\n", "ldap://"+s.Address, s.CAFile, SlapdReader, SlapdPassword, SlapdPeople)
}
