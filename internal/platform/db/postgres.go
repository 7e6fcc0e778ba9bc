package db

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

// Every time in this file is real, since it is about machines and not the rules.
const (
	// usualPatience is how long a node or the server may be silent before it is given up for dead.
	usualPatience = 3 * time.Second
	// pulse is how often a node shows that it is alive, and a standby asks whether it is needed.
	pulse = 250 * time.Millisecond
	// restartWait is how long into an outage reads and writes wait for the server, as through a restart.
	restartWait = 10 * time.Second
	// oldestServer is the first version with idle_session_timeout.
	oldestServer = 14
)

// sessionSettings come first on every connection. The planner is held to the indexes that the queries were written for,
// since an alert turns an empty table into a large one long before its statistics say so.
const sessionSettings = `
	SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;
	SET standard_conforming_strings = on; SET client_encoding = 'UTF8';
	SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`

// A server is a PostgreSQL database, as one process sees it. It is the pool's driver.Connector.
type server struct {
	config   *pgx.ConnConfig
	patience time.Duration
	// site is the id of the schema. It keeps the locks and news of two sites in one database apart.
	site    int32
	sockets sockets
	// downSince is when connecting began to fail, or nil.
	downSince atomic.Pointer[time.Time]
	// origin marks this process's own commits in the news.
	origin atomic.Pointer[string]
	term   atomic.Pointer[LeaderTerm]

	stopListening context.CancelFunc
	listening     sync.WaitGroup
}

func (d *DB) openPostgres(ctx context.Context, address string) (err error) {
	if d.server, err = findServer(ctx, address); err != nil {
		return err
	}
	d.pool = sql.OpenDB(d.server)
	sizePool(d.pool)
	if err := migratePostgres(ctx, d.pool, d.server, address); err != nil {
		return err
	}
	if err := d.server.startListening(ctx, &d.news); err != nil {
		return err
	}
	d.writer = startWriter(&postgresSession{server: d.server, pool: d.pool}, &d.news)
	return nil
}

// findServer makes sure that an address leads to a database that will do.
func findServer(ctx context.Context, address string) (*server, error) {
	s, err := parseServer(address)
	if err != nil {
		return nil, err
	}
	conn, err := s.dial(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w (%s)", err, remedy(err))
	}
	defer conn.Close(ctx)
	var version int
	var encoding string
	var standby bool
	err = conn.QueryRow(ctx, `
		SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding'), pg_is_in_recovery(),
		       COALESCE((SELECT oid::int FROM pg_namespace WHERE nspname = current_schema()), 0)`,
	).Scan(&version, &encoding, &standby, &s.site)
	switch {
	case err != nil:
		return nil, err
	case version < oldestServer:
		return nil, fmt.Errorf("the server is PostgreSQL %d: upgrade it to %d or later", version, oldestServer)
	case encoding != "UTF8":
		return nil, fmt.Errorf("its encoding is %s: create it with `createdb --encoding UTF8 --template template0`", encoding)
	case standby:
		return nil, errors.New("the server is a read-only standby: name the primary, or both with target_session_attrs=read-write")
	case s.site == 0:
		return nil, errors.New("no schema on its search_path exists: create one, and let this user own it")
	}
	return s, nil
}

func parseServer(address string) (*server, error) {
	config, err := pgx.ParseConfig(address)
	if err != nil { // which quotes the address
		return nil, errors.New("the URL cannot be used: check its options and any files that they name, and write it like " +
			exampleURL + ", with any % or space in the password as %25 or %20")
	}
	s := &server{config: config, patience: usualPatience}
	if text, ok := config.RuntimeParams["patience"]; ok {
		delete(config.RuntimeParams, "patience")
		if s.patience, err = time.ParseDuration(text); err != nil || s.patience < time.Second || s.patience > 5*time.Minute {
			return nil, errors.New("patience in the URL must be from 1s to 5m: write it like patience=3s")
		}
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "tocsin"
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = s.patience
	}
	config.StatementCacheCapacity = 1024 // more than there are queries
	config.DialFunc = s.sockets.tracking(config.DialFunc)
	config.AfterConnect = func(ctx context.Context, conn *pgconn.PgConn) error {
		return conn.Exec(ctx, sessionSettings).Close()
	}
	s.renewOrigin()
	return s, nil
}

func remedy(err error) string {
	switch sqlState(err) {
	case "28000", "28P01":
		return "check the user and password, and the server's pg_hba.conf"
	case "3D000":
		return "create it with `createdb`, owned by this user"
	default:
		return "check that PostgreSQL is running, and that this machine can reach it"
	}
}

func sqlState(err error) string {
	if refused, ok := errors.AsType[*pgconn.PgError](err); ok {
		return refused.Code
	}
	return ""
}

// dial makes one attempt at a connection outside the pool.
func (s *server) dial(ctx context.Context) (*pgx.Conn, error) {
	conn, err := pgx.ConnectConfig(ctx, s.config)
	s.noteAttempt(err)
	return conn, err
}

// noteAttempt returns how long the server has been out of reach.
func (s *server) noteAttempt(err error) time.Duration {
	if err == nil {
		s.downSince.Store(nil)
		return 0
	}
	now := time.Now()
	s.downSince.CompareAndSwap(nil, &now)
	if since := s.downSince.Load(); since != nil {
		return now.Sub(*since)
	}
	return 0
}

// Connect implements driver.Connector.
func (s *server) Connect(ctx context.Context) (driver.Conn, error) {
	for {
		conn, err := stdlib.GetConnector(*s.config).Connect(ctx)
		down := s.noteAttempt(err)
		if err == nil {
			return translator{conn.(*stdlib.Conn)}, nil
		}
		if down > restartWait || pause(ctx, pulse) != nil {
			return nil, fmt.Errorf("%w (%s)", err, remedy(err))
		}
	}
}

// Driver implements driver.Connector.
func (*server) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

func (s *server) close() {
	if s.stopListening != nil {
		s.stopListening()
	}
	s.listening.Wait()
}

func isPostgresPool(pool *sql.DB) bool {
	return pool.Driver() == stdlib.GetDefaultDriver()
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
