package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

const draftExamples = `  tocsin draft template reopening --zone main --blank when=today --at "2027-03-02 06:00"
  tocsin draft advisory "The pool is closed today." --group staff
  tocsin draft approve 2`

func advisoryCommands() []*cobra.Command {
	var flags drafting
	template := remote("template ID", "Send or schedule a pre-scripted message", cobra.ExactArgs(1), func(d desk) error {
		flags.request.Template = d.args[0]
		return flags.submit(d)
	})
	template.Flags().StringArrayVar(&flags.blanks, "blank", nil, "fill a blank, as `NAME=WORDS`")
	template.Flags().StringVar(&flags.request.Detail, "detail", "", "add `TEXT`, which a director must approve")
	advisory := remote("advisory TEXT", "Submit free text for a director's approval", cobra.ExactArgs(1), func(d desk) error {
		flags.request.Advisory, flags.request.Detail = true, d.args[0]
		return flags.submit(d)
	})
	flags.addTo(template)
	flags.addTo(advisory)

	draft := group("draft", "Send, schedule and approve advisories", template, advisory,
		remote("list", "List what is waiting or scheduled, then the latest others", cobra.NoArgs, listDrafts),
		remote("show ID", "Read a draft", cobra.ExactArgs(1), func(d desk) error {
			return d.draft(get[api.Draft](d, draftPath(d)))
		}),
		approveDraftCommand(),
		remote("reject ID REASON", "Reject a draft", cobra.ExactArgs(2), func(d desk) error {
			return d.draft(post[api.Draft](d, draftPath(d)+"/reject", api.Rejection{Reason: d.args[1]}))
		}),
		remote("cancel ID", "Cancel a waiting or scheduled draft", cobra.ExactArgs(1), func(d desk) error {
			return d.draft(post[api.Draft](d, draftPath(d)+"/cancel", api.Empty{}))
		}))
	draft.Example = draftExamples
	return []*cobra.Command{draft, templateCommand()}
}

func draftPath(d desk) string { return "/drafts/" + url.PathEscape(d.args[0]) }

// drafting holds the flags of a command that submits a draft.
type drafting struct {
	request      api.DraftRequest
	blanks       []string
	spanish, key string
	preview, yes bool
}

func (f *drafting) addTo(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringSliceVar(&f.request.Zones, "zone", nil, "where, by zone `ID` or name; repeat it for several")
	flags.StringSliceVar(&f.request.Groups, "group", nil, "send only to this `GROUP`; with no zone, at every site")
	flags.StringVar(&f.request.SendAt, "at", "", "the `TIME` to send, on the site's clocks, like \"2027-03-02 18:30\"")
	flags.StringVar(&f.spanish, "detail-es", "", "your own `TEXT` in Spanish")
	flags.StringSliceVar(&f.request.Channels, "channel", nil, "use only this `CHANNEL`: sms, email, pa or voice")
	flags.StringVar(&f.request.Reach, "reach", "", "`WHO` hears it: members, site or everyone")
	flags.BoolVar(&f.request.Drill, "drill", false, "say DRILL first, on every channel")
	flags.StringVar(&f.request.Override, "override", "", "a `REASON` to go past 27/9/3 or quiet hours")
	flags.StringVar(&f.key, "key", "", "an idempotency `KEY`, so that running this again submits nothing more")
	flags.BoolVar(&f.preview, "preview", false, "show what would be sent, and submit nothing")
	flags.BoolVarP(&f.yes, "yes", "y", false, "submit without asking")
	cmd.MarkFlagsOneRequired("zone", "group")
}

func (f *drafting) submit(d desk) error {
	f.request.Translations = inSpanish(f.spanish)
	for _, blank := range f.blanks {
		name, words, named := strings.Cut(blank, "=")
		if !named {
			return misuse{fmt.Errorf("--blank %q has no name: write it as NAME=WORDS", blank)}
		}
		f.request.Blanks = append(f.request.Blanks, templates.Fill{Name: name, Value: words})
	}
	if f.preview || attended() && !f.yes {
		review, err := post[api.DraftReview](d, "/drafts/preview", f.request)
		if err != nil {
			return err
		}
		d.review(review)
		if f.preview {
			return nil
		}
		question := "Send this " + timing(review.Scope) + "?"
		if review.Waits != "" {
			question = "Ask a director to approve this?"
		}
		if err := d.confirm(question); err != nil {
			return err
		}
		f.request.Seen = review.Digest
	}
	d.api.Key = f.key
	draft, err := post[api.Draft](d, "/drafts", f.request)
	draft.Review = nil // that is for the director
	return d.draft(draft, err)
}

func approveDraftCommand() *cobra.Command {
	var digest string
	cmd := remote("approve ID", "Read a draft, and approve exactly that", cobra.ExactArgs(1), func(d desk) error {
		if digest == "" {
			draft, err := get[api.Draft](d, draftPath(d))
			if err := d.draft(draft, err); err != nil {
				return err
			}
			if draft.Review == nil {
				return errors.New("this draft cannot be approved as it stands")
			}
			if !attended() {
				return errors.New("nothing was approved: to approve what is shown above, run this again with its --digest")
			}
			if err := d.confirm("Approve this, to go " + timing(draft.Review.Scope) + "?"); err != nil {
				return err
			}
			digest = draft.Review.Digest
		}
		return d.draft(post[api.Draft](d, draftPath(d)+"/approve", api.DraftApproval{Digest: digest}))
	})
	cmd.Flags().StringVar(&digest, "digest", "", "the `DIGEST` from \"draft show\", to approve that without being asked")
	return cmd
}

func listDrafts(d desk) error {
	list, err := get[api.DraftList](d, "/drafts?limit=20")
	if err != nil {
		return err
	}
	var rows [][]string
	for _, draft := range list.Drafts {
		rows = append(rows, []string{draft.ID, string(draft.State), timing(draft.Scope), draft.DraftedBy, draft.Text})
	}
	d.table([]string{"ID", "STATE", "TO GO", "BY", "TEXT"}, rows)
	return nil
}

// draft prints the answer to a call, unless it is an error.
func (p printer) draft(draft api.Draft, err error) error {
	if err != nil {
		return err
	}
	switch draft.State {
	case drafts.Waiting:
		p.line("Draft %s is NOT SENT: it waits for a director until %s. %s", draft.ID, onSite(draft.Due), draft.Why)
		p.line("Drafted by %s. Notified: %s.", draft.DraftedBy, cmp.Or(strings.Join(draft.Asked, ", "), "nobody"))
	case drafts.Scheduled:
		p.line("Draft %s is scheduled for %s.", draft.ID, onSite(draft.Due))
	case drafts.Sent:
		p.line("Draft %s was sent as alert %s.", draft.ID, draft.Alert)
	case drafts.Rejected, drafts.Cancelled:
		p.line("Draft %s was %s by %s, and NOT SENT. %s", draft.ID, draft.State, draft.EndedBy, draft.Why)
	case drafts.Lapsed, drafts.Missed:
		p.line("Draft %s was NOT SENT. %s", draft.ID, draft.Why)
	}
	if draft.ApprovedBy != "" {
		p.line("Drafted by %s, approved by %s.", draft.DraftedBy, draft.ApprovedBy)
	}
	if draft.Review == nil {
		p.line("  %s", draft.Text)
	} else {
		p.review(*draft.Review)
	}
	p.notes(draft.Warnings)
	return nil
}

func (p printer) review(review api.DraftReview) {
	printPreview(p, review.Preview)
	// The approval binds every channel's words, and the preview has shown only the texts.
	for _, version := range review.Versions {
		if version.Channel != notify.SMS {
			words := strings.Fields(version.Subject + " " + version.Text)
			p.line("By %s (%s): %s", version.Channel, version.Language, strings.Join(words, " "))
		}
	}
	scope := review.Scope
	p.line("Zones: %s. Groups: %s. Reach: %s. To go %s.",
		strings.Join(scope.Places, ", "), cmp.Or(strings.Join(scope.Groups, ", "), "all"), scope.Reach, timing(scope))
	for _, emergency := range review.Emergencies {
		p.line("CAUTION: %s", emergency)
	}
	if review.Waits != "" {
		p.line("It needs a director's approval. Digest: %s", review.Digest)
	}
}

func (p printer) notes(warnings []string) {
	for _, warning := range warnings {
		p.line("Note: %s", warning)
	}
}

func timing(scope api.DraftScope) string {
	if scope.SendAt.IsZero() {
		return "at once"
	}
	return "on " + onSite(scope.SendAt)
}

// onSite keeps the offset that the daemon gave, which is the site's, as --at does.
func onSite(t time.Time) string {
	return t.Format("Mon 01/02/2006 15:04 -0700")
}
