package config

import (
	"cmp"
	"fmt"

	"github.com/tocsin/tocsin/notify/push"
)

// maxPushOrigins limits the push services that a site adds to the browsers' own.
const maxPushOrigins = 16

// Push is the [push] section.
type Push struct {
	// Contact is where a push service's operator can reach the site.
	Contact string `toml:"contact"`
	// Origins are push services to allow besides the browsers' own.
	Origins     []string `toml:"origins"`
	Concurrency int      `toml:"concurrency"`
	CAFile      string   `toml:"ca_file"`
	Timeout     Duration `toml:"timeout"`

	allowlist push.Allowlist
}

// Allowlist returns the push services that the site may use.
func (p *Push) Allowlist() push.Allowlist {
	if p == nil {
		return push.Allowlist{}
	}
	return p.allowlist
}

// KeepToOrigins rules out the browsers' own push services. It is for the demo, which must send nothing real.
func (p *Push) KeepToOrigins() { p.allowlist = p.allowlist.OriginsOnly() }

func (p *Push) check() (err error) {
	if p == nil {
		return nil
	}
	if err := push.CheckContact(p.Contact); err != nil {
		return fmt.Errorf("push.contact: %w", err)
	}
	if len(p.Origins) > maxPushOrigins {
		return fmt.Errorf("push.origins may have at most %d entries: remove some", maxPushOrigins)
	}
	if p.allowlist, err = push.NewAllowlist(p.Origins); err != nil {
		return fmt.Errorf("push.origins: %w", err)
	}
	if p.Concurrency = cmp.Or(p.Concurrency, 256); !within(p.Concurrency, 1, maxConcurrency) {
		return fmt.Errorf("push.concurrency must be from 1 to %d", maxConcurrency)
	}
	return checkTimeout("push.", p.Timeout)
}
