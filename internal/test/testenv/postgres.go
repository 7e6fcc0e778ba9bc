package testenv

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// PostgresPassword is in the URL of every test database, so that tests can look for it in logs and errors.
const PostgresPassword = "pg-5ecre7-f0r-tests"

// OnPostgres reports whether Database returns PostgreSQL, as it does with TOCSIN_TEST_DATABASE=postgres.
func OnPostgres() bool {
	return os.Getenv("TOCSIN_TEST_DATABASE") == "postgres"
}

// Database returns the address of a new, empty database of the kind that this run is testing.
func Database(t testing.TB) string {
	t.Helper()
	if OnPostgres() {
		return PostgresDatabase(t)
	}
	return filepath.Join(t.TempDir(), "tocsin.db")
}

var sharedPostgres = sync.OnceValues(func() (*Postgres, error) { return startPostgres("off") })

// PostgresDatabase returns the URL of a new, empty site on a server that the package's tests share.
// Its patience is long, so that a busy machine is not taken for a dead one.
func PostgresDatabase(t testing.TB) string {
	t.Helper()
	needPostgres(t)
	server, err := sharedPostgres()
	if err != nil {
		t.Fatal(err)
	}
	return WithPatience(server.Site(t), 2*time.Minute)
}

// Postgres is a server on loopback. It is stopped and deleted when the tests' process ends, however that happens.
type Postgres struct {
	// Address is its host and port.
	Address string

	folder string
	fsync  string
	sites  atomic.Int64
	// keeper clears up once its input, the leash, is closed.
	keeper *exec.Cmd
	leash  io.Closer
}

// StartPostgres returns a server for one test alone, which may stop it. Unlike the shared one, it syncs its disk.
func StartPostgres(t testing.TB) *Postgres {
	t.Helper()
	needPostgres(t)
	server, err := startPostgres("on")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.remove)
	return server
}

func (p *Postgres) remove() {
	p.leash.Close()
	_ = p.keeper.Wait() // the server may be stopped already
}

// StartStandby returns a running standby, for which every commit on p then waits.
func (p *Postgres) StartStandby(t testing.TB) *Postgres {
	t.Helper()
	standby, err := newPostgres(p.fsync)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(standby.remove)
	err = standby.run("pg_basebackup", "--pgdata=data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync",
		"--dbname=postgres://postgres@"+p.Address+"?sslmode=disable")
	if err == nil {
		err = cmp.Or(standby.Start(), p.administer("ALTER SYSTEM SET synchronous_standby_names = '*'", "SELECT pg_reload_conf()"))
	}
	if err != nil {
		t.Fatal(err)
	}
	return standby
}

func needPostgres(t testing.TB) {
	t.Helper()
	if !OnPostgres() {
		Slow(t, "starts a PostgreSQL server")
	}
	if postgresPrograms() == "" {
		missing(t, "PostgreSQL's server is not installed")
	}
}

// postgresPrograms also looks where Debian keeps them, off the PATH.
func postgresPrograms() string {
	if path, err := exec.LookPath("initdb"); err == nil {
		if linked, err := filepath.EvalSymlinks(path); err == nil { // the other programs may have no links
			path = linked
		}
		return filepath.Dir(path)
	}
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1])
	}
	return ""
}

// nobody runs the server when the tests run as root, which PostgreSQL refuses to be.
const nobody = 65534

const keep = `read -r _; "$0" stop --pgdata "$1/data" --mode immediate; rm -rf "$1"`

// newPostgres makes a server's folder and chooses its address.
func newPostgres(fsync string) (p *Postgres, err error) {
	p = &Postgres{fsync: fsync}
	if p.folder, err = os.MkdirTemp("", "tocsin-postgres-"); err != nil {
		return nil, err
	}
	if os.Geteuid() == 0 {
		if err := os.Chown(p.folder, nobody, nobody); err != nil {
			return nil, err
		}
	}
	p.keeper = p.command("/bin/sh", "-c", keep, filepath.Join(postgresPrograms(), "pg_ctl"), p.folder)
	if p.leash, err = p.keeper.StdinPipe(); err != nil {
		return nil, err
	}
	if err := p.keeper.Start(); err != nil {
		return nil, err
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	p.Address = free.Addr().String()
	return p, free.Close()
}

func startPostgres(fsync string) (*Postgres, error) {
	p, err := newPostgres(fsync)
	if err != nil {
		return nil, err
	}
	err = p.run("initdb", "--pgdata=data", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
	if err != nil {
		return nil, err
	}
	rules := "host all postgres 127.0.0.1/32 trust\nhost all tocsin 127.0.0.1/32 scram-sha-256\n" +
		"host replication postgres 127.0.0.1/32 trust\n"
	if err := cmp.Or(os.WriteFile(filepath.Join(p.folder, "data", "pg_hba.conf"), []byte(rules), 0o600), p.Start()); err != nil {
		return nil, err
	}
	// As at a real site, Tocsin is no superuser, and the database sorts text by the rules of a language.
	return p, p.administer(
		"CREATE ROLE tocsin LOGIN PASSWORD '"+PostgresPassword+"'",
		"CREATE DATABASE tocsin OWNER tocsin TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en-US'")
}

// Start starts a server that was stopped, and returns once it is ready.
func (p *Postgres) Start() error {
	_, port, _ := net.SplitHostPort(p.Address)
	options := "-h 127.0.0.1 -p " + port + " -c unix_socket_directories= -c max_connections=300 -c fsync=" + p.fsync
	err := p.run("pg_ctl", "start", "--pgdata=data", "--log=log", "--timeout=120", "--options="+options)
	if err != nil {
		log, _ := os.ReadFile(filepath.Join(p.folder, "log"))
		return fmt.Errorf("%w\n%s", err, log)
	}
	return nil
}

// Crash ends the server at once, as kill -9 would.
func (p *Postgres) Crash() error {
	return p.run("pg_ctl", "stop", "--pgdata=data", "--mode=immediate")
}

// Site returns the URL of a new, empty schema.
func (p *Postgres) Site(t testing.TB) string {
	t.Helper()
	schema := fmt.Sprint("site", p.sites.Add(1))
	site := fmt.Sprintf("postgres://tocsin:%s@%s/tocsin?sslmode=disable&search_path=%s", PostgresPassword, p.Address, schema)
	if err := execute(site, "CREATE SCHEMA "+schema); err != nil {
		t.Fatal(err)
	}
	return site
}

func (p *Postgres) administer(statements ...string) error {
	return execute("postgres://postgres@"+p.Address+"/postgres?sslmode=disable", statements...)
}

func execute(database string, statements ...string) error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	conn, err := pgx.Connect(ctx, database)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	for _, statement := range statements {
		_, failed := conn.Exec(ctx, statement)
		err = errors.Join(err, failed)
	}
	return err
}

func (p *Postgres) run(program string, args ...string) error {
	if output, err := p.command(filepath.Join(postgresPrograms(), program), args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, output)
	}
	return nil
}

func (p *Postgres) command(path string, args ...string) *exec.Cmd {
	command := exec.Command(path, args...)
	command.Dir = p.folder
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // so that Ctrl-C leaves the keeper to clear up
	if os.Geteuid() == 0 {
		command.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
	return command
}

// ThroughCable returns a database's URL as it is reached through a new cable.
func ThroughCable(t testing.TB, database string) (string, *Cable) {
	t.Helper()
	parsed, err := url.Parse(database)
	if err != nil {
		t.Fatal(err)
	}
	cable := NewCable(t, parsed.Host)
	parsed.Host = cable.Address
	return parsed.String(), cable
}

// WithPatience returns a database's URL with another patience.
func WithPatience(database string, patience time.Duration) string {
	bare, _, _ := strings.Cut(database, "&patience=")
	return fmt.Sprintf("%s&patience=%s", bare, patience)
}

// PostgresFiles returns the bytes of a site's tables and indexes, as they are on the server's disk.
func PostgresFiles(t testing.TB, database string) (content []byte) {
	t.Helper()
	bare, _, _ := strings.Cut(database, "&patience=")
	conn, err := pgx.Connect(t.Context(), strings.Replace(bare, "//tocsin:", "//postgres:", 1))
	if err == nil {
		defer conn.Close(t.Context())
		_, err = conn.Exec(t.Context(), "CHECKPOINT")
	}
	if err == nil {
		err = conn.QueryRow(t.Context(), `
			SELECT string_agg(pg_read_binary_file(pg_relation_filepath(file)), '')
			FROM pg_class, unnest(ARRAY[oid, reltoastrelid]) file WHERE relnamespace = current_schema()::regnamespace`).Scan(&content)
	}
	if err != nil {
		t.Fatal(err)
	}
	return content
}
