package caprules

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/templates"
)

const (
	// maxClockSkew is how far a sender's clock may be ahead of ours.
	maxClockSkew = 2 * time.Minute
	// A message with no expiry may be sent automatically up to maxAutoAge, and offered up to defaultLifetime.
	maxAutoAge, defaultLifetime = time.Hour, 24 * time.Hour
	// maxAdvisoryDetail keeps an advisory short, since all of it is sent by text message.
	maxAdvisoryDetail = 200
	// maxPhoneText is the most that a Wireless Emergency Alert holds.
	maxPhoneText = 360
)

// A match is a rule that an info block satisfies in some zones.
type match struct {
	rule         config.CAPRule
	info         cap.Info
	block        int
	zones        []string
	reviewReason string
}

// expiry prefers the end of the warning itself, since a long one outlasts each of its messages.
func expiry(info cap.Info) time.Time {
	return cmp.Or(later(info.Expires, info.VTEC.Ends), info.Effective.Add(defaultLifetime))
}

// isOver uses only the message's coded fields, not its text.
func isOver(alert cap.Alert, info cap.Info) bool {
	return alert.Type == cap.Cancel || info.AllClear || alert.Type == cap.Update && info.Past
}

// match applies the rules to a message, even one that has expired. Matches that can be sent automatically come first.
func (s *Service) match(alert cap.Alert, now time.Time) []match {
	var automatic, needsReview []match
	for _, rule := range s.rules {
		for block, info := range alert.Infos {
			if !strings.EqualFold(info.Event, rule.Event) || isOver(alert, info) {
				continue
			}
			inside, unknown := s.geography.covered(info, rule.Zones)
			m := match{rule: rule, info: info, block: block, zones: inside, reviewReason: s.reviewReason(alert, info, rule, now)}
			if len(inside) > 0 && m.reviewReason == "" {
				automatic = append(automatic, m)
			} else if len(inside) > 0 {
				needsReview = append(needsReview, m)
			}
			if len(unknown) > 0 {
				m.zones = unknown
				m.reviewReason = strings.TrimSpace("Its area cannot be compared with these zones' locations or codes. " + m.reviewReason)
				needsReview = append(needsReview, m)
			}
		}
	}
	return slices.Concat(automatic, needsReview)
}

// reviewReason says why a person must decide, or returns "".
func (s *Service) reviewReason(alert cap.Alert, info cap.Info, rule config.CAPRule, now time.Time) string {
	switch {
	case info.ReadsAsCancellation():
		return "It reads like a cancellation."
	case info.Effective.After(now.Add(maxClockSkew)):
		return fmt.Sprintf("It does not take effect until %s.", s.localTime(info.Effective))
	case info.Expires.IsZero() && now.Sub(info.Effective) > maxAutoAge:
		return "It is over an hour old, and gives no expiry."
	case !alert.Public:
		return "Its sender did not mark it as public."
	case info.Past && rule.Chain() != nil:
		return "It says that the event is past."
	case !rule.Auto:
		return "The rule is set to ask dispatch."
	default:
		return ""
	}
}

// purposeOf is the same for rules that would tell people the same thing.
func purposeOf(rule config.CAPRule) string {
	if chain := rule.Chain(); chain != nil {
		return strings.ToLower(fmt.Sprint(chain[0].Action, "/", chain[0].Hazard, "/", chain[0].Destination))
	}
	return "advisory/" + strings.ToLower(rule.Event)
}

const sourcePrefix = "CAP rule "

func (m match) source() string { return sourcePrefix + m.rule.Event }

func (m match) proposal(alert cap.Alert, rawText string) intake.Proposal {
	chain := m.rule.Chain()
	request := alerts.Request{Chain: chain, Advisory: chain == nil, FreeText: m.wording(alert, m.detail)}
	if long := m.wording(alert, m.longDetail); chain == nil && long.Detail != request.Detail {
		request.EmailText = &long
	}
	return intake.Proposal{
		Source: m.source(), RawText: rawText, Request: request, ReviewReason: m.reviewReason, Until: expiry(m.info),
	}
}

// wording is the rule's own detail if it has one, and otherwise the sender's in English and Spanish.
func (m match) wording(alert cap.Alert, detail func(cap.Info) string) alerts.FreeText {
	if m.rule.Detail != "" {
		return alerts.FreeText{Detail: m.rule.Detail}
	}
	english, translated := alert.Translation(m.block, "en")
	if !translated {
		english = m.info
	}
	words := alerts.FreeText{Detail: cmp.Or(detail(english), m.rule.Event+".")}
	if spanish, ok := alert.Translation(m.block, "es"); ok && translated {
		words.Translations = []templates.Translation{{Language: "es", Detail: detail(spanish)}}
	}
	return words
}

// detail is the best wording that holds no placeholder, or "". An advisory prefers what its sender wrote for phones.
func (m match) detail(info cap.Info) string {
	headline := sentence(cmp.Or(info.Headline, info.Event))
	choices := []string{intake.Truncate(headline, maxAdvisoryDetail), intake.Truncate(sentence(info.Event), maxAdvisoryDetail)}
	if m.rule.Chain() != nil {
		return firstUsable(slices.Insert(choices, 0, intake.Truncate(headline+" "+info.Instruction, intake.MaxDetail))...)
	}
	forPhones := []string{intake.Truncate(info.ShortText, maxPhoneText), intake.Truncate(info.LongText, maxPhoneText)}
	return firstUsable(append(forPhones, choices...)...)
}

// longDetail is the wording for an advisory's email.
func (m match) longDetail(info cap.Info) string {
	return cmp.Or(firstUsable(intake.Truncate(info.LongText, intake.MaxDetail)), m.detail(info))
}

func firstUsable(choices ...string) string {
	for _, choice := range choices {
		if detail, err := templates.Check("the detail", choice, intake.MaxDetail); err == nil && detail != "" {
			return detail
		}
	}
	return ""
}

func sentence(text string) string {
	if strings.TrimRight(text, ".!?") == text {
		return text + "."
	}
	return text
}
