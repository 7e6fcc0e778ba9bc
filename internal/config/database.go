package config

import (
	"cmp"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// checkDatabase sets Database to a full path, or to a URL that may contain a password. Show it only through
// db.Describe.
func (c *Config) checkDatabase() (err error) {
	c.Database, err = c.DatabaseAddress("database", Secret(cmp.Or(c.Database, "tocsin.db")))
	return err
}

// DatabaseAddress resolves a value that has the same format as the database setting. key names it in an error.
func (c *Config) DatabaseAddress(key string, value Secret) (string, error) {
	address, err := c.Reveal(key, value)
	if err != nil {
		return "", err
	}
	return c.Resolve(address), db.CheckAddress(address)
}
