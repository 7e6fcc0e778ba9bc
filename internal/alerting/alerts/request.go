package alerts

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// A Request asks for an alert: a Chain, a Template with its Fills, or a free-text Advisory.
// Other services store it, so its JSON must stay compatible.
type Request struct {
	Chain    protocols.Chain  `json:"chain,omitempty"`
	Template string           `json:"template,omitempty"`
	Fills    []templates.Fill `json:"fills,omitempty"`
	Advisory bool             `json:"advisory,omitempty"`
	// Zones holds ids or names.
	Zones []string `json:"zones,omitempty"`
	// Groups narrows an advisory to their members. With no Zones, it is at every site.
	Groups []string `json:"groups,omitempty"`
	FreeText
	// EmailText, if set, is a longer form of an automatic sender's FreeText, for the email.
	EmailText *FreeText `json:"email_text,omitempty"`
	Drill     bool      `json:"drill,omitempty"`
	// Channels and Reach narrow or widen the defaults.
	Channels []string `json:"channels,omitempty"`
	Reach    string   `json:"reach,omitempty"`
	// Guardians, if set, includes guardians or leaves them out. See guardianReach for the default.
	Guardians *bool `json:"guardians,omitempty"`
	// Automatic is set when no person reviews the request. It is never refused for its wording.
	Automatic bool `json:"automatic,omitempty"`
	// Replace lists actions inside Zones that the sender is ending on purpose.
	Replace []ID `json:"replace,omitempty"`
	// Previewed is the Effects of the last preview that the sender saw, if any. If they would now differ, the request is refused.
	Previewed *Effects `json:"-"`

	// accepted is set when a person has accepted an Automatic request, so that it may do what theirs could.
	accepted bool
	precount *audienceCount
}

// FreeText is a sender's free text.
type FreeText struct {
	Detail       string                  `json:"detail,omitempty"`
	Translations []templates.Translation `json:"translations,omitempty"`
	// Override is the sender's reason for going past 27/9/3 or quiet hours.
	Override string `json:"override,omitempty"`
}

func (w FreeText) hasFreeText() bool {
	return w.Detail != "" || len(w.Translations) > 0
}

func (s *Service) authorize(r db.Reader, by auth.Actor, req Request) error {
	if err := by.May(req.permission().AtOwnSite()); err != nil {
		return err
	}
	return s.CheckSite(r, by, req)
}

func (r Request) permission() auth.Permission {
	switch {
	case r.Template != "" && !r.hasFreeText():
		return auth.SendTemplate
	case r.Advisory && !r.Automatic:
		return auth.Approve
	default: // includes free text on a template, which would otherwise bypass approval
		return auth.IssueAction
	}
}

// resolve checks a request against the site, and returns the alert without its text or audience.
func (s *Service) resolve(r db.Reader, req Request) (alert Alert, warnings []string, err error) {
	template, err := s.templateOf(r, req)
	if err != nil {
		return alert, nil, err
	}
	alert.Record = Record{State: Active, Chain: template.Chain, Template: template.ID, Urgent: template.Urgent, Drill: req.Drill}
	if alert.Zones, alert.Places, err = s.placesOf(req); err != nil {
		return alert, nil, err
	}
	defaults := channels.Kinds()
	switch {
	case alert.Advisory():
		defaults = channels.ToPeople()
	case len(req.Groups) > 0:
		return alert, nil, usererr.Invalid.Errorf("an action applies to a place and everybody in it: remove the groups")
	default:
		alert.ActiveZones = s.Site.Zones.Within(alert.Zones...)
	}
	if alert.Audience.Reach, err = protocols.ParseReach(req.Reach, alert.Chain); err != nil {
		return alert, nil, usererr.Invalid.Wrap(err)
	}
	alert.Audience.Guardians = req.guardianReach(alert)
	alert.Channels, warnings, err = s.channelsFor(alert.Chain, req.Channels, defaults)
	return alert, warnings, err
}

// templateOf returns the template that a request names, or one with only the request's own chain.
func (s *Service) templateOf(r db.Reader, req Request) (none templates.Template, err error) {
	switch {
	case len(req.Chain) > 0 && (req.Template != "" || req.Advisory):
		return none, usererr.Invalid.Errorf("the alert has an action as well as a template or advisory: keep one")
	case req.Template == "" && len(req.Fills) > 0:
		return none, usererr.Invalid.Errorf("blanks were given with no template: name the template, or use the detail")
	case req.Template == "" && req.Advisory:
		return none, nil
	case req.Template == "":
		return templates.Template{Chain: req.Chain}, usererr.Invalid.Wrap(req.Chain.Validate())
	}
	library, err := s.Site.Templates.Library(r)
	if err != nil {
		return none, err
	}
	if template, ok := library.Template(req.Template); ok {
		return template, nil
	}
	var ids []string
	for _, known := range library.Templates() {
		ids = append(ids, known.ID)
	}
	return none, usererr.Invalid.Errorf("there is no template %q: use one of %s", req.Template, strings.Join(ids, ", "))
}

func (s *Service) placesOf(req Request) (zones, places []string, err error) {
	names := req.Zones
	if len(names) == 0 && len(req.Groups) > 0 {
		for _, zone := range s.Site.Zones.All() {
			if zone.Parent == "" {
				names = append(names, zone.ID)
			}
		}
	}
	if len(names) == 0 {
		return nil, nil, usererr.Invalid.Errorf("the alert names no zone: say where, since no zone never means everyone")
	}
	for _, name := range names {
		zone, err := s.Site.Zones.Find(name)
		if err != nil {
			return nil, nil, usererr.Invalid.Wrap(err)
		}
		if !slices.Contains(zones, zone.ID) {
			zones, places = append(zones, zone.ID), append(places, s.Site.Zones.FullName(zone.ID))
		}
	}
	return zones, places, nil
}

// channelsFor returns the channels to use. One that was asked for and cannot
// be used is only a warning, so long as another can carry the message.
func (s *Service) channelsFor(
	chain protocols.Chain, requested []string, defaults []notify.Kind,
) ([]notify.Kind, []string, error) {
	wanted := defaults
	if len(requested) > 0 {
		wanted = nil
	}
	for _, name := range requested {
		channel := notify.Kind(strings.ToLower(strings.TrimSpace(name)))
		if !channels.Known(channel) {
			return nil, nil, usererr.Invalid.Errorf("%q is not a channel: use %s", name, channels.List("or"))
		}
		wanted = append(wanted, channel)
	}

	var usable []notify.Kind
	var warnings []string
	for _, channel := range channels.Kinds() {
		switch {
		case !slices.Contains(wanted, channel):
		case channels.Rings(channel) && chain.Silent():
			label := strings.ToLower(channels.Of(channel).Label)
			warnings = append(warnings, fmt.Sprintf("No phone rings for a Lockdown, so there are no %ss.", label))
		case !s.Outbox.CanQueue(channel):
			warnings = append(warnings, fmt.Sprintf("The %s channel is not set up here.", channel))
		default:
			usable = append(usable, channel)
		}
	}
	delayed := s.suspensionWarnings(usable)
	if len(requested) == 0 {
		return usable, delayed, nil
	}
	warnings = append(warnings, delayed...)
	if len(usable) == len(delayed) {
		return nil, nil, usererr.Invalid.Errorf("%s Choose another channel, or leave the choice out.", strings.Join(warnings, " "))
	}
	return usable, warnings, nil
}

const maxOverrideLength = 500

// requireOverride returns the objections as an error, unless the sender has given a reason to go ahead.
func (w FreeText) requireOverride(reason usererr.Reason, objections []string) error {
	override, err := templates.Clean("override", w.Override, maxOverrideLength)
	if err != nil || len(objections) == 0 || override != "" {
		return usererr.Invalid.Wrap(err)
	}
	return reason.Errorf("%s To send it anyway, give a reason as the override.", strings.Join(objections, " "))
}

// quietHoursObjections keeps a drill from waking people.
func (s *Service) quietHoursObjections(drill bool) []string {
	if !drill || !s.Site.Quiet.Contains(s.Clock.Now().In(s.Site.Location)) {
		return nil
	}
	return []string{fmt.Sprintf("This is a drill, and it is quiet hours (%s).", s.Site.Quiet)}
}
