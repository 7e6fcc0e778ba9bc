package alerts

import (
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A Banner is what a recipient's page must say before anything else.
type Banner struct {
	// Text gives their current instruction and every Lockdown at their site. It is "" if there is neither.
	Text string
	// Alerts is the actions that Text names, their current instruction first.
	Alerts []ID
}

// Banner is the gate for the page behind a delivery's link, which may be opened long after it was sent.
// allSites adds the Lockdowns at other sites, for somebody who is being asked to travel.
func (g Gate) Banner(r db.Reader, to outbox.Delivery, allSites bool) (banner Banner, err error) {
	situation, err := Situation(r, g.Site.Zones, g.Clock.Now())
	if err != nil {
		return banner, err
	}
	roster, err := directory.Current(r)
	if err != nil {
		return banner, err
	}
	zones, _, err := roster.ZonesAt(r, to.Address, to.ContactID)
	if err != nil {
		return banner, err
	}
	verdict := situation.Judge(inforce.Message{}, inforce.Recipient{Channel: notify.Email, Zones: zones})
	named := idsOf(slices.Concat(verdict.First, verdict.Also))
	for _, lockdown := range situation.Lockdowns(nil) {
		if allSites && !slices.Contains(named, lockdown.ID) {
			verdict.Also, named = append(verdict.Also, lockdown), append(named, lockdown.ID)
		}
	}
	if len(named) == 0 {
		return banner, nil
	}
	library, err := g.Site.Templates.Library(r)
	if err != nil {
		return banner, err
	}
	for _, id := range named {
		banner.Alerts = append(banner.Alerts, ID(id))
	}
	// A call's wording is plain sentences, with no limit on length or characters.
	banner.Text = library.Remind(notify.Voice, notify.Content{Language: to.Language}, g.Site.reminder(situation, verdict)).Text
	return banner, nil
}
