package outbox

import (
	"encoding/json"
	"slices"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// maxLoggedFailures is more than a channel can have providers.
const maxLoggedFailures = 20

// A FailureLog is a delivery's latest failures as JSON, oldest first. It is kept as text because it is nearly always empty.
type FailureLog string

// A loggedFailure is one entry of a FailureLog. One with no cause is kept only to recognize late reports.
type loggedFailure struct {
	Provider string       `json:"provider,omitempty"`
	Cause    notify.Cause `json:"cause,omitempty"`
	// ProviderID is set if the provider had accepted the message. markSent looks for its key.
	ProviderID string `json:"id,omitempty"`
	Excused    bool   `json:"excused,omitempty"`
}

func (l FailureLog) entries() (all []loggedFailure) {
	if l != "" {
		_ = json.Unmarshal([]byte(l), &all) // a damaged log must not keep a delivery from being sent
	}
	return all
}

func newFailureLog(entries []loggedFailure) FailureLog {
	text, _ := json.Marshal(entries[max(len(entries)-maxLoggedFailures, 0):]) // strings always encode
	return FailureLog(text)
}

func (l FailureLog) history() (history notify.History) {
	if l == "" {
		return nil
	}
	for _, f := range l.entries() {
		if f.Cause != "" {
			history = history.With(notify.PastFailure{
				Provider: f.Provider, Cause: f.Cause, Reported: f.ProviderID != "", Excused: f.Excused,
			})
		}
	}
	return history
}

// has reports whether the attempt with this provider id is already known to have failed.
func (l FailureLog) has(providerID string) bool {
	return l != "" && providerID != "" &&
		slices.ContainsFunc(l.entries(), func(f loggedFailure) bool { return f.ProviderID == providerID })
}

// excusing marks a provider's failures as its own fault.
func (l FailureLog) excusing(provider string) FailureLog {
	entries := l.entries()
	for i := range entries {
		entries[i].Excused = entries[i].Excused || entries[i].Provider == provider
	}
	return newFailureLog(entries)
}

// withoutExcused drops the excused failures from the history.
func (l FailureLog) withoutExcused() FailureLog {
	entries := l.entries()
	for i, f := range entries {
		if f.Excused {
			entries[i] = loggedFailure{ProviderID: f.ProviderID}
		}
	}
	return newFailureLog(entries)
}

// logFailure records which providers have failed a delivery. providerID is that of a failure that came in a report.
func (o *Outbox) logFailure(tx *db.Tx, d Delivery, failure *notify.Failure, providerID string) error {
	entries := d.Failures.entries()
	logged := len(entries)
	var last string
	for _, f := range failure.Sequence() {
		if (f.Provider != "" || providerID != "") && f.Cause != notify.Interrupted {
			entries, last = append(entries, loggedFailure{Provider: f.Provider, Cause: f.Cause, ProviderID: providerID}), f.Provider
		}
	}
	if len(entries) == logged {
		return nil
	}
	return tx.Exec(`UPDATE deliveries SET failures = ?, failed_by = ?, failed_at = ? WHERE id = ?`,
		newFailureLog(entries), last, o.Clock.Now(), int64(d.ID))
}
