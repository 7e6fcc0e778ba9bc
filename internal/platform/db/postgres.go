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

// This file uses real time, not the injected clock, since its timeouts depend on the machines.
const (
	// defaultLivenessTimeout is how long a node or the server may be silent before it is
	// considered dead. The patience option of the database URL overrides it.
	defaultLivenessTimeout = 3 * time.Second
	// heartbeatInterval is how often a node pings the server, and how often a standby tries for the leader lock.
	heartbeatInterval = 250 * time.Millisecond
	// restartWait is how long into an outage reads and writes keep waiting for the server, so that they survive a restart.
	restartWait = 10 * time.Second
	// minServerVersion is the first version with idle_session_timeout.
	minServerVersion = 14
)

// sessionSettings run first on every connection. They force the planner to use the indexes that the queries were
// written for, since an alert turns an empty table into a large one long before its statistics are updated.
const sessionSettings = `
	SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;
	SET standard_conforming_strings = on; SET client_encoding = 'UTF8';
	SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`

// A postgresServer is this process's handle on a PostgreSQL database. It is the pool's driver.Connector.
type postgresServer struct {
	config          *pgx.ConnConfig
	livenessTimeout time.Duration
	// schemaID separates the locks and notifications of two sites in one database.
	schemaID int32
	sockets  socketSet
	// downSince is when connecting began to fail, or nil.
	downSince atomic.Pointer[time.Time]
	// origin identifies this process's own commits among the notifications.
	origin atomic.Pointer[string]
	term   atomic.Pointer[LeaderTerm]

	stopListening context.CancelFunc
	listening     sync.WaitGroup
}

func (d *DB) openPostgres(ctx context.Context, address string) (err error) {
	if d.server, err = checkServer(ctx, address); err != nil {
		return err
	}
	d.pool = sql.OpenDB(d.server)
	sizePool(d.pool)
	if err := migratePostgres(ctx, d.pool, d.server, address); err != nil {
		return err
	}
	if err := d.server.startListening(ctx, &d.signals); err != nil {
		return err
	}
	d.standby = newStandbyWatch(d.server, &d.signals)
	d.writer = startWriter(&postgresSession{server: d.server, standby: d.standby, pool: d.pool}, &d.signals)
	return nil
}

// checkServer connects to an address and checks that Tocsin can use the database.
func checkServer(ctx context.Context, address string) (*postgresServer, error) {
	s, err := parseServer(address)
	if err != nil {
		return nil, err
	}
	conn, err := s.dial(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w (%s)", err, connectAdvice(err))
	}
	defer conn.Close(ctx)
	var version int
	var encoding string
	var standby bool
	err = conn.QueryRow(ctx, `
		SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding'), pg_is_in_recovery(),
		       COALESCE((SELECT oid::int FROM pg_namespace WHERE nspname = current_schema()), 0)`,
	).Scan(&version, &encoding, &standby, &s.schemaID)
	switch {
	case err != nil:
		return nil, err
	case version < minServerVersion:
		return nil, fmt.Errorf("the server is PostgreSQL %d: upgrade it to %d or later", version, minServerVersion)
	case encoding != "UTF8":
		return nil, fmt.Errorf("its encoding is %s: create it with `createdb --encoding UTF8 --template template0`", encoding)
	case standby:
		return nil, errors.New("the server is a read-only standby: name the primary, or both with target_session_attrs=read-write")
	case s.schemaID == 0:
		return nil, errors.New("no schema on its search_path exists: create one, and let this user own it")
	}
	return s, nil
}

func parseServer(address string) (*postgresServer, error) {
	config, err := pgx.ParseConfig(address)
	if err != nil { // which quotes the address
		return nil, errors.New("the URL cannot be used: check its options and any files that they name, and write it like " +
			exampleURL + ", with any % or space in the password as %25 or %20")
	}
	s := &postgresServer{config: config, livenessTimeout: defaultLivenessTimeout}
	if text, ok := config.RuntimeParams["patience"]; ok {
		delete(config.RuntimeParams, "patience")
		s.livenessTimeout, err = time.ParseDuration(text)
		if err != nil || s.livenessTimeout < time.Second || s.livenessTimeout > 5*time.Minute {
			return nil, errors.New("patience in the URL must be from 1s to 5m: write it like patience=3s")
		}
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "tocsin"
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = s.livenessTimeout
	}
	config.StatementCacheCapacity = 1024 // more than there are queries
	config.DialFunc = s.sockets.tracking(config.DialFunc)
	config.AfterConnect = func(ctx context.Context, conn *pgconn.PgConn) error {
		return conn.Exec(ctx, sessionSettings).Close()
	}
	s.renewOrigin()
	return s, nil
}

func connectAdvice(err error) string {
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
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}

// dial makes one attempt at a connection outside the pool.
func (s *postgresServer) dial(ctx context.Context) (*pgx.Conn, error) {
	conn, err := pgx.ConnectConfig(ctx, s.config)
	s.recordDial(err)
	return conn, err
}

// recordDial records the outcome of a connection attempt, and returns how long the server has been unreachable.
func (s *postgresServer) recordDial(err error) time.Duration {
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
func (s *postgresServer) Connect(ctx context.Context) (driver.Conn, error) {
	for {
		conn, err := stdlib.GetConnector(*s.config).Connect(ctx)
		down := s.recordDial(err)
		if err == nil {
			return translatingConn{conn.(*stdlib.Conn)}, nil
		}
		if down > restartWait || sleep(ctx, heartbeatInterval) != nil {
			return nil, fmt.Errorf("%w (%s)", err, connectAdvice(err))
		}
	}
}

// Driver implements driver.Connector.
func (*postgresServer) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

func (s *postgresServer) close() {
	if s.stopListening != nil {
		s.stopListening()
	}
	s.listening.Wait()
}

func isPostgresPool(pool *sql.DB) bool {
	return pool.Driver() == stdlib.GetDefaultDriver()
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
