package channels

import (
	"slices"
	"strings"

	"github.com/tocsin/tocsin/notify"
)

// Of returns a channel's row. For a kind that is not in the table, such as webhooks, it is the zero Channel.
func Of(kind notify.Kind) Channel {
	for i := range table {
		if table[i].Kind == kind {
			return table[i]
		}
	}
	return Channel{}
}

// Known reports whether a kind is in the table.
func Known(kind notify.Kind) bool { return Of(kind).Kind != "" }

// ReachesPeople reports whether a channel goes to each person's own addresses.
func ReachesPeople(kind notify.Kind) bool { return Of(kind).Addresses != NoAddresses }

// ReachesPlaces reports whether a channel is heard by whoever is in a zone.
func ReachesPlaces(kind notify.Kind) bool { return Known(kind) && !ReachesPeople(kind) }

// ReachesDevices reports whether a channel goes to the devices that people have registered.
func ReachesDevices(kind notify.Kind) bool { return Of(kind).Addresses == Devices }

// ReachesInbox reports whether a channel's messages wait until their reader looks for them.
func ReachesInbox(kind notify.Kind) bool { return Of(kind).Addresses == Emails }

// Rings reports whether a channel makes a phone ring.
func Rings(kind notify.Kind) bool { return Of(kind).Rings }

// Kinds lists every channel, in the table's order.
func Kinds() []notify.Kind { return where(Known) }

// ToPeople lists the channels that reach people.
func ToPeople() []notify.Kind { return where(ReachesPeople) }

// PeopleFirst lists the channels that reach people, and then those that reach places.
func PeopleFirst() []notify.Kind { return append(ToPeople(), where(ReachesPlaces)...) }

// ForNotices lists the channels that carry notices to named people.
func ForNotices() []notify.Kind {
	return where(func(kind notify.Kind) bool { return Of(kind).Notices })
}

// ByAttention lists the channels that reach people, starting with the one that is noticed soonest.
func ByAttention() []notify.Kind {
	kinds := ToPeople()
	slices.SortStableFunc(kinds, func(a, b notify.Kind) int { return Of(a).Attention - Of(b).Attention })
	return kinds
}

func where(keep func(notify.Kind) bool) (kinds []notify.Kind) {
	for i := range table {
		if keep(table[i].Kind) {
			kinds = append(kinds, table[i].Kind)
		}
	}
	return kinds
}

// Without returns a copy of kinds that lacks the unwanted ones.
func Without(kinds []notify.Kind, unwanted func(notify.Kind) bool) []notify.Kind {
	return slices.DeleteFunc(slices.Clone(kinds), unwanted)
}

// Sending lists the channels that send one channel's rendered content, including that channel itself.
func Sending(wording notify.Kind) []notify.Kind {
	return where(func(kind notify.Kind) bool { return Of(kind).Wording == wording })
}

// List names every channel as a user would type it, for help and errors. The conjunction comes before the last.
func List(conjunction string) string {
	var names []string
	for _, kind := range Kinds() {
		names = append(names, string(kind))
	}
	return series(names, conjunction)
}

// Nouns names one message and several messages on any channel, as in "text or email" and "texts and emails".
func Nouns() (one, several string) {
	var nouns, plurals []string
	for _, kind := range PeopleFirst() {
		nouns, plurals = append(nouns, Of(kind).Noun), append(plurals, Of(kind).Plural)
	}
	return series(nouns, "or"), series(plurals, "and")
}

func series(words []string, conjunction string) string {
	last := len(words) - 1
	return strings.Join(words[:last], ", ") + " " + conjunction + " " + words[last]
}
