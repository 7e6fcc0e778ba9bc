package config

import (
	"cmp"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// checkDatabase leaves in Database a full path, or a URL that may hold a password: show it only through db.Describe.
func (c *Config) checkDatabase() (err error) {
	c.Database, err = c.DatabaseAddress("database", Secret(cmp.Or(c.Database, "tocsin.db")))
	return err
}

// DatabaseAddress reads a value that is written as the database setting is. key names it in an error.
func (c *Config) DatabaseAddress(key string, value Secret) (string, error) {
	address, err := c.Reveal(key, value)
	if err != nil {
		return "", err
	}
	return c.Resolve(address), db.CheckAddress(address)
}
