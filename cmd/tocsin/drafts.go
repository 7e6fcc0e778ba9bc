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
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

const draftExamples = `  tocsin draft template reopening --zone main --blank when=today --at "2027-03-02 06:00"
  tocsin draft advisory "The pool is closed today." --group staff
  tocsin draft approve 2`

func draftCommands() []*cobra.Command {
	var flags draftFlags
	template := remote("template ID", "Send or schedule a pre-scripted message", cobra.ExactArgs(1), func(c remoteCmd) error {
		flags.request.Template = c.args[0]
		return flags.submit(c)
	})
	template.Flags().StringArrayVar(&flags.blanks, "blank", nil, "fill a blank, as `NAME=WORDS`")
	template.Flags().StringVar(&flags.request.Detail, "detail", "", "add `TEXT`, which a director must approve")
	template.Flags().StringSliceVar(&flags.request.Replace, "replace", nil, "also end the alert with this `ID` inside the zones")
	advisory := remote("advisory TEXT", "Submit free text for a director's approval", cobra.ExactArgs(1), func(c remoteCmd) error {
		flags.request.Advisory, flags.request.Detail = true, c.args[0]
		return flags.submit(c)
	})
	flags.addTo(template)
	flags.addTo(advisory)

	draft := group("draft", "Send, schedule and approve advisories", template, advisory,
		remote("list", "List what is waiting or scheduled, then the latest others", cobra.NoArgs, listDrafts),
		remote("show ID", "Read a draft", cobra.ExactArgs(1), func(c remoteCmd) error {
			return c.printDraft(get[api.Draft](c, draftPath(c)))
		}),
		approveDraftCommand(),
		remote("reject ID REASON", "Reject a draft", cobra.ExactArgs(2), func(c remoteCmd) error {
			return c.printDraft(post[api.Draft](c, draftPath(c)+"/reject", api.Rejection{Reason: c.args[1]}))
		}),
		remote("cancel ID", "Cancel a waiting or scheduled draft", cobra.ExactArgs(1), func(c remoteCmd) error {
			return c.printDraft(post[api.Draft](c, draftPath(c)+"/cancel", api.Empty{}))
		}))
	draft.Example = draftExamples
	return []*cobra.Command{draft, templateCommand()}
}

func draftPath(c remoteCmd) string { return "/drafts/" + url.PathEscape(c.args[0]) }

// draftFlags holds the flags of a command that submits a draft.
type draftFlags struct {
	request      api.DraftRequest
	blanks       []string
	spanish, key string
	preview, yes bool
}

func (f *draftFlags) addTo(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringSliceVar(&f.request.Zones, "zone", nil, "where, by zone `ID` or name; repeat it for several")
	flags.StringSliceVar(&f.request.Groups, "group", nil, "send only to this `GROUP`; with no zone, at every site")
	flags.StringVar(&f.request.SendAt, "at", "", "the `TIME` to send, on the site's clocks, like \"2027-03-02 18:30\"")
	flags.StringVar(&f.spanish, "detail-es", "", "your own `TEXT` in Spanish")
	flags.StringSliceVar(&f.request.Channels, "channel", nil, "use only this `CHANNEL`: "+channels.List("or"))
	flags.StringVar(&f.request.Reach, "reach", "", "`WHO` hears it: members, site or everyone")
	addGuardiansFlag(cmd, &f.request.Guardians)
	flags.BoolVar(&f.request.Drill, "drill", false, "say DRILL first, on every channel")
	flags.StringVar(&f.request.Override, "override", "", "a `REASON` to go past 27/9/3 or quiet hours")
	flags.StringVar(&f.key, "key", "", "an idempotency `KEY`, so that running this again submits nothing more")
	flags.BoolVar(&f.preview, "preview", false, "show what would be sent, and submit nothing")
	flags.BoolVarP(&f.yes, "yes", "y", false, "submit without asking")
	cmd.MarkFlagsOneRequired("zone", "group")
}

func (f *draftFlags) submit(c remoteCmd) error {
	f.request.Translations = spanishTranslation(f.spanish)
	for _, blank := range f.blanks {
		name, words, named := strings.Cut(blank, "=")
		if !named {
			return usageError{fmt.Errorf("--blank %q has no name: write it as NAME=WORDS", blank)}
		}
		f.request.Blanks = append(f.request.Blanks, templates.Fill{Name: name, Value: words})
	}
	if f.preview || interactive() && !f.yes {
		review, err := post[api.DraftReview](c, "/drafts/preview", f.request)
		if err != nil {
			return err
		}
		c.printReview(review)
		if f.preview {
			return nil
		}
		question := "Send this " + sendTimeText(review.Scope) + "?"
		if review.Waits != "" {
			question = "Ask a director to approve this?"
		}
		if err := c.confirm(question); err != nil {
			return err
		}
		f.request.Seen = review.Digest
	}
	c.api.Key = f.key
	draft, err := post[api.Draft](c, "/drafts", f.request)
	draft.Review = nil // only the director needs the review
	return c.printDraft(draft, err)
}

func approveDraftCommand() *cobra.Command {
	var digest string
	cmd := remote("approve ID", "Read a draft, and approve exactly that", cobra.ExactArgs(1), func(c remoteCmd) error {
		if digest == "" {
			draft, err := get[api.Draft](c, draftPath(c))
			if err := c.printDraft(draft, err); err != nil {
				return err
			}
			if draft.Review == nil {
				return errors.New("this draft cannot be approved as it stands")
			}
			if !interactive() {
				return errors.New("nothing was approved: to approve what is shown above, run this again with its --digest")
			}
			if err := c.confirm("Approve this, to go " + sendTimeText(draft.Review.Scope) + "?"); err != nil {
				return err
			}
			digest = draft.Review.Digest
		}
		return c.printDraft(post[api.Draft](c, draftPath(c)+"/approve", api.DraftApproval{Digest: digest}))
	})
	cmd.Flags().StringVar(&digest, "digest", "", "the `DIGEST` from \"draft show\", to approve that without being asked")
	return cmd
}

func listDrafts(c remoteCmd) error {
	list, err := get[api.DraftList](c, "/drafts?limit=20")
	if err != nil {
		return err
	}
	var rows [][]string
	for _, draft := range list.Drafts {
		rows = append(rows, []string{draft.ID, string(draft.State), sendTimeText(draft.Scope), draft.DraftedBy, draft.Text})
	}
	c.table([]string{"ID", "STATE", "TO GO", "BY", "TEXT"}, rows)
	return nil
}

// printDraft prints an API call's result, or returns its error.
func (p printer) printDraft(draft api.Draft, err error) error {
	if err != nil {
		return err
	}
	switch draft.State {
	case drafts.Waiting:
		p.line("Draft %s is NOT SENT: it waits for a director until %s. %s", draft.ID, siteTimeWithOffset(draft.Due), draft.Why)
		p.line("Drafted by %s. Notified: %s.", draft.DraftedBy, cmp.Or(strings.Join(draft.Asked, ", "), "nobody"))
	case drafts.Scheduled:
		p.line("Draft %s is scheduled for %s.", draft.ID, siteTimeWithOffset(draft.Due))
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
		p.printReview(*draft.Review)
	}
	p.printWarnings(draft.Warnings)
	return nil
}

func (p printer) printReview(review api.DraftReview) {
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
		strings.Join(scope.Places, ", "), cmp.Or(strings.Join(scope.Groups, ", "), "all"), scope.Reach, sendTimeText(scope))
	for _, emergency := range review.Emergencies {
		p.line("CAUTION: %s", emergency)
	}
	if review.Waits != "" {
		p.line("It needs a director's approval. Digest: %s", review.Digest)
	}
}

func (p printer) printWarnings(warnings []string) {
	for _, warning := range warnings {
		p.line("Note: %s", warning)
	}
}

func sendTimeText(scope api.DraftScope) string {
	if scope.SendAt.IsZero() {
		return "at once"
	}
	return "on " + siteTimeWithOffset(scope.SendAt)
}

// siteTimeWithOffset keeps the offset that the daemon gave, which is the site's, as --at does.
func siteTimeWithOffset(t time.Time) string {
	return t.Format("Mon 01/02/2006 15:04 -0700")
}
