package daemon

import (
	"context"
	"fmt"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/people/ldapsync"
	"github.com/tocsin/tocsin/internal/web/api"
)

// LDAPServices holds directory sync.
type LDAPServices struct {
	LDAP *ldapsync.Service
}

func (d *Daemon) addLDAP(context.Context) error {
	var err error
	d.LDAP, err = ldapsync.New(ldapsync.Config{DB: d.DB, Clock: d.Clock, Log: d.Log, Alarms: d.Alarms, Settings: d.Config})
	d.disabled.add("directory sync", err)
	d.apiRoutes = append(d.apiRoutes, api.LDAPRoutes(d.LDAP))
	d.leaderWorkers = append(d.leaderWorkers, d.LDAP.RunSchedule)
	d.inspectors = append(d.inspectors, d.inspectAbandonedLDAP)
	return nil
}

func (d *Daemon) inspectAbandonedLDAP(found *Findings) error {
	if d.Config.Roster.LDAP != nil {
		return nil
	}
	counts, err := directory.CountLDAP(d.DB)
	if counts.People > 0 {
		found.Notes = append(found.Notes, fmt.Sprintf("There is no [roster.ldap], but %d people came from it, and no import will "+
			"remove them. Put the section back, or run `tocsin contacts ldap detach`.", counts.People))
	}
	return err
}

func (d *Daemon) ldapProbes() []checks.Probe {
	if d.Config.Roster.LDAP == nil {
		return nil
	}
	return []checks.Probe{{Name: "directory sync", Run: d.probeLDAP}}
}

func (d *Daemon) probeLDAP(ctx context.Context) []checks.Finding {
	status, err := d.LDAP.Status(auth.Operator("check"))
	if err == nil {
		err = d.LDAP.Check(ctx)
	}
	switch {
	case err != nil:
		return checks.Fault.Findingf("The directory cannot be read: %s", checks.ErrorSentence(err))
	case status.Failed:
		return checks.Fault.Findingf(
			"The server answers now, but the last sync failed: %s To try again, run `tocsin contacts ldap sync`.", status.Outcome)
	case status.SucceededAt.IsZero():
		return checks.Note.Findingf("The search finds people, but no sync has run yet. Try `tocsin contacts ldap sync --dry-run`.")
	default:
		return checks.OK.Findingf("The search finds people, and %d on the roster come from it.", status.People)
	}
}
