package console

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/alerting/templatestore"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/templates"
)

func messagePages(c *Console) {
	c.sections = append(c.sections, section{"Messages", "/messages", atSite.Read, 30})
	composing := []action{{"preview", atSite.SendTemplate, redraw}, {"send", atSite.SendTemplate, c.submit}}
	c.add(page{"/messages", atSite.Read, c.drawMessages, nil})
	c.add(page{"/messages/new", atSite.SendTemplate, c.drawCompose, composing})
	c.add(page{"/messages/new/{template}", atSite.SendTemplate, c.drawCompose, composing})
	c.add(page{"/approvals/{id}", atSite.Read, c.drawApproval, []action{
		{"approve", atSite.Approve, onDraft(func(v *visit, id drafts.ID) (drafts.Draft, error) {
			return c.Drafts.Approve(v.Context(), v.caller(), id, v.Value("digest"))
		})},
		{"reject", atSite.Approve, onDraft(func(v *visit, id drafts.ID) (drafts.Draft, error) {
			return c.Drafts.Reject(v.Context(), v.caller(), id, v.Value("reason"))
		})},
		{"cancel", atSite.SendTemplate, onDraft(func(v *visit, id drafts.ID) (drafts.Draft, error) {
			return c.Drafts.Cancel(v.Context(), v.caller(), id)
		})},
	}})
}

type messagesView struct {
	Advisories, Actions []templatestore.Script
	Drafts              []drafts.Record
}

func (c *Console) drawMessages(v *visit) error {
	var view messagesView
	all, err := c.Scripts.List()
	if err != nil {
		return err
	}
	for _, script := range all {
		if len(script.Chain) == 0 {
			view.Advisories = append(view.Advisories, script)
		} else {
			view.Actions = append(view.Actions, script)
		}
	}
	if view.Drafts, err = c.Drafts.ListFor(v.Actor, 10); err != nil {
		return err
	}
	return show(v, "messages", view)
}

// script returns the template that the address names, or the zero one for free text.
func (c *Console) script(v *visit) (templatestore.Script, error) {
	if v.PathValue("template") == "" {
		return templatestore.Script{}, nil
	}
	return c.Scripts.Get(v.PathValue("template"))
}

func (c *Console) submission(v *visit, script templatestore.Script) (sub drafts.Submission, err error) {
	sub.Request = alerts.Request{
		Template: script.ID, Advisory: script.ID == "", Words: c.typedWords(v), Drill: v.Has("drill", "1"),
		Zones: v.Values("zone"), Groups: v.Values("group"), Channels: v.chosenChannels(), Reach: v.Value("reach"),
	}
	for _, blank := range script.Blanks {
		sub.Fills = append(sub.Fills, templates.Fill{Name: blank.Name, Value: v.Value("blank-" + blank.Name)})
	}
	if sub.SendAt, err = c.Drafts.ParseTime(v.Value("send_at")); err != nil {
		return sub, err
	}
	return sub, v.checkChannels()
}

type composeView struct {
	Script templatestore.Script
	Sites  []place
	Groups []string
	Review drafts.Review
	Proof  proof
}

func (c *Console) drawCompose(v *visit) (err error) {
	var view composeView
	if view.Script, err = c.script(v); err != nil {
		return err
	}
	if view.Sites, err = c.sites(v); err != nil {
		return err
	}
	if !v.polling() { // only the preview is redrawn, and finding the groups reads the whole roster
		if view.Groups, err = c.groups(); err != nil {
			return err
		}
	}
	sub, err := c.submission(v, view.Script)
	if err == nil {
		view.Review, err = c.Drafts.Review(v.Actor, sub)
	}
	if view.Proof, err = c.proofOf(view.Review.Preview, err); err != nil {
		return err
	}
	return show(v, "compose", view)
}

func (c *Console) groups() ([]string, error) {
	roster, err := directory.Current(c.DB)
	if err != nil {
		return nil, err
	}
	return roster.Groups(c.DB)
}

func (c *Console) submit(v *visit) (next, error) {
	script, err := c.script(v)
	if err != nil {
		return stay, err
	}
	sub, err := c.submission(v, script)
	if err != nil {
		return stay, err
	}
	return toDraft(c.Drafts.Submit(v.Context(), v.caller(), sub))
}

func onDraft(decide func(*visit, drafts.ID) (drafts.Draft, error)) func(*visit) (next, error) {
	return onNumbered("id", func(v *visit, id drafts.ID) (next, error) { return toDraft(decide(v, id)) })
}

func toDraft(draft drafts.Draft, err error) (next, error) {
	if draft.State == drafts.Sent {
		return toBoard(alerts.Sent{Alert: draft.Alert}, err)
	}
	return next{path: draft.ID.Page()}, err
}

type approvalView struct {
	drafts.Draft
	Shown proof
}

func (c *Console) drawApproval(v *visit) error {
	id, err := parseID[drafts.ID]("draft", v.PathValue("id"))
	if err != nil {
		return err
	}
	draft, err := c.Drafts.GetFor(v.Actor, id)
	if err != nil {
		return err
	}
	view := approvalView{Draft: draft}
	if draft.Review != nil {
		view.Shown.Preview, view.Proof = draft.Review.Preview, draft.Review.Proof
	}
	return show(v, "approval", view)
}
