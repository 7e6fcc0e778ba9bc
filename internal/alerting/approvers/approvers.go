// Package approvers sends approval requests to approvers, and their decisions to the authors.
package approvers

import (
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Notifier notifies the people who are asked to approve. Being notified grants no permission.
type Notifier struct {
	Notices *notices.Sender
	// Listed holds the contact ids from [advisories] approvers.
	Listed []string
	// InCommand returns the ids of the EOC Director and their designee, if there are any.
	InCommand func(db.Reader) ([]string, error)
	// URL is the console's address, or "".
	URL string
}

// A Request is a request for approval.
type Request struct {
	Subject, Text string
	// Page is the path of the console page on which to decide.
	Page  string
	Drill bool
}

// NoApproverWarning is the warning that an author gets when no approver could be notified.
const NoApproverWarning = "No approver could be notified, so tell a director yourself. " +
	"An admin can list them in [advisories] approvers."

// Ask texts and emails the approvers, and returns the ids of those it can reach.
func (p Notifier) Ask(tx *db.Tx, q Request) ([]string, error) {
	asked, err := p.Reachable(tx)
	if err != nil {
		return nil, err
	}
	where := "in the Tocsin console."
	if p.URL != "" {
		where = "at " + p.URL + q.Page
	}
	text := q.Text + " Approve or reject it " + where
	_, err = p.Notices.Send(tx, notices.Notice{To: asked, Subject: q.Subject, Text: text, Drill: q.Drill})
	return asked, err
}

// Reachable returns the ids of those whom Ask would reach.
func (p Notifier) Reachable(r db.Reader) ([]string, error) {
	inCommand, err := p.InCommand(r)
	if err != nil {
		return nil, err
	}
	var reachable []string
	for _, id := range slices.Concat(p.Listed, inCommand) {
		why, err := p.Notices.Unreachable(r, id)
		if err != nil {
			return nil, err
		}
		if why == "" && !slices.Contains(reachable, id) {
			reachable = append(reachable, id)
		}
	}
	return reachable, nil
}

// NotifyAuthor sends an outcome to the author, if they have a contact id.
func (p Notifier) NotifyAuthor(tx *db.Tx, contact, subject, text string, drill bool) error {
	if contact == "" {
		return nil
	}
	_, err := p.Notices.Send(tx, notices.Notice{To: []string{contact}, Subject: subject, Text: text, Drill: drill})
	return err
}

// Faults describes each listed approver who cannot be reached.
func (p Notifier) Faults(r db.Reader) ([]string, error) {
	var faults []string
	for _, id := range p.Listed {
		why, err := p.Notices.Unreachable(r, id)
		if err != nil {
			return nil, err
		}
		if why != "" {
			faults = append(faults, fmt.Sprintf("The approver %q %s. Correct the roster, or [advisories] approvers.", id, why))
		}
	}
	return faults, nil
}
