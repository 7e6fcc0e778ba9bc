package db

import (
	"context"
	"database/sql"
)

// A session is the writer's connection. It hides how writing differs between SQLite and PostgreSQL.
type session interface {
	Reader
	// begin starts a transaction once no other process has one. It returns the number of the latest LeaderTerm.
	begin(Class) (term int64, err error)
	// commit also tells the other nodes, if there can be any.
	commit([]Signal) error
	rollback()
	// confirm releases a committed group's callers, once it is as durable as its class requires.
	confirm([]*writeRequest)
	close() error
}

// A connection is one that has been taken out of the pool, with the statements prepared on it.
type connection struct {
	conn     *sql.Conn
	prepared map[string]*sql.Stmt
}

func (c *connection) connect(ctx context.Context, pool *sql.DB) (err error) {
	c.prepared = make(map[string]*sql.Stmt)
	c.conn, err = pool.Conn(ctx)
	return err
}

func (c *connection) disconnect() error {
	for _, stmt := range c.prepared {
		stmt.Close()
	}
	return c.conn.Close()
}

func (c *connection) statement(query string) (*sql.Stmt, error) {
	if stmt, ok := c.prepared[query]; ok {
		return stmt, nil
	}
	stmt, err := c.conn.PrepareContext(context.Background(), query)
	if err == nil {
		c.prepared[query] = stmt
	}
	return stmt, err
}

func exec(s session, query string) error {
	stmt, err := s.statement(query)
	if err == nil {
		_, err = stmt.Exec()
	}
	return err
}
