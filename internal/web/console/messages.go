package console

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/alerting/templatestore"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/templates"
)

func messagePages(c *Console) {
	c.nav = append(c.nav, navItem{"Messages", "/messages", atSite.Read, 30})
	composing := []formAction{{"preview", atSite.SendTemplate, previewOnly}, {"send", atSite.SendTemplate, c.submit}}
	c.addPage(page{"/messages", atSite.Read, c.showMessages, nil})
	c.addPage(page{"/messages/new", atSite.SendTemplate, c.showCompose, composing})
	c.addPage(page{"/messages/new/{template}", atSite.SendTemplate, c.showCompose, composing})
	c.addPage(page{"/approvals/{id}", atSite.Read, c.showApproval, []formAction{
		{"approve", atSite.Approve, onDraft(func(r *pageRequest, id drafts.ID) (drafts.Draft, error) {
			return c.Drafts.Approve(r.Context(), r.caller(), id, r.Value("digest"))
		})},
		{"reject", atSite.Approve, onDraft(func(r *pageRequest, id drafts.ID) (drafts.Draft, error) {
			return c.Drafts.Reject(r.Context(), r.caller(), id, r.Value("reason"))
		})},
		{"cancel", atSite.SendTemplate, onDraft(func(r *pageRequest, id drafts.ID) (drafts.Draft, error) {
			return c.Drafts.Cancel(r.Context(), r.caller(), id)
		})},
	}})
}

type messagesView struct {
	Advisories, Actions []templatestore.TemplateStatus
	Drafts              []drafts.Record
}

func (c *Console) showMessages(r *pageRequest) error {
	var view messagesView
	all, err := c.Templates.List()
	if err != nil {
		return err
	}
	for _, tmpl := range all {
		if len(tmpl.Chain) == 0 {
			view.Advisories = append(view.Advisories, tmpl)
		} else {
			view.Actions = append(view.Actions, tmpl)
		}
	}
	if view.Drafts, err = c.Drafts.ListFor(r.Actor, 10); err != nil {
		return err
	}
	return render(r, "messages", view)
}

// pathTemplate returns the template that the URL names, or the zero value for free text.
func (c *Console) pathTemplate(r *pageRequest) (templatestore.TemplateStatus, error) {
	if r.PathValue("template") == "" {
		return templatestore.TemplateStatus{}, nil
	}
	return c.Templates.Get(r.PathValue("template"))
}

func (c *Console) submission(r *pageRequest, tmpl templatestore.TemplateStatus) (sub drafts.Submission, err error) {
	sub.Request = alerts.Request{
		Template: tmpl.ID, Advisory: tmpl.ID == "", FreeText: c.postedText(r), Drill: r.Has("drill", "1"),
		Zones: r.Values("zone"), Groups: r.Values("group"), Channels: r.chosenChannels(), Reach: r.Value("reach"),
		Guardians: r.guardiansChoice(),
	}
	for _, blank := range tmpl.Blanks {
		sub.Fills = append(sub.Fills, templates.Fill{Name: blank.Name, Value: r.Value("blank-" + blank.Name)})
	}
	if sub.Replace, sub.Previewed, err = r.postedEffects(); err != nil {
		return sub, err
	}
	if sub.SendAt, err = c.Drafts.ParseTime(r.Value("send_at")); err != nil {
		return sub, err
	}
	return sub, r.checkChannels()
}

type composeView struct {
	Template templatestore.TemplateStatus
	Sites    []zoneNode
	Groups   []string
	Review   drafts.Review
	Preview  messagePreview
}

func (c *Console) showCompose(r *pageRequest) (err error) {
	var view composeView
	if view.Template, err = c.pathTemplate(r); err != nil {
		return err
	}
	if view.Sites, err = c.sites(r); err != nil {
		return err
	}
	if !r.polling() { // a poll updates only the preview, and finding the groups reads the whole roster
		if view.Groups, err = c.groups(); err != nil {
			return err
		}
	}
	sub, err := c.submission(r, view.Template)
	if err == nil {
		view.Review, err = c.Drafts.Review(r.Actor, sub)
		if err != nil && len(sub.Replace) > 0 { // a box may have been checked before the places were changed
			sub.Replace = nil
			view.Review, err = c.Drafts.Review(r.Actor, sub)
		}
	}
	if view.Preview, err = c.previewOf(view.Review.Preview, err); err != nil {
		return err
	}
	return render(r, "compose", view)
}

func (c *Console) groups() ([]string, error) {
	roster, err := directory.Current(c.DB)
	if err != nil {
		return nil, err
	}
	return roster.Groups(c.DB)
}

func (c *Console) submit(r *pageRequest) (nextPage, error) {
	tmpl, err := c.pathTemplate(r)
	if err != nil {
		return stay, err
	}
	sub, err := c.submission(r, tmpl)
	if err != nil {
		return stay, err
	}
	return redirectToDraft(c.Drafts.Submit(r.Context(), r.caller(), sub))
}

func onDraft(decide func(*pageRequest, drafts.ID) (drafts.Draft, error)) func(*pageRequest) (nextPage, error) {
	return withID("id", func(r *pageRequest, id drafts.ID) (nextPage, error) { return redirectToDraft(decide(r, id)) })
}

func redirectToDraft(draft drafts.Draft, err error) (nextPage, error) {
	if draft.State == drafts.Sent {
		return redirectToBoard(alerts.Sent{Alert: draft.Alert}, err)
	}
	return nextPage{path: draft.ID.Page()}, err
}

type approvalView struct {
	drafts.Draft
	Preview messagePreview
}

func (c *Console) showApproval(r *pageRequest) error {
	id, err := parseID[drafts.ID]("draft", r.PathValue("id"))
	if err != nil {
		return err
	}
	draft, err := c.Drafts.GetFor(r.Actor, id)
	if err != nil {
		return err
	}
	view := approvalView{Draft: draft}
	if draft.Review != nil {
		view.Preview.Preview, view.Content = draft.Review.Preview, draft.Review.Content
		view.Preview.Inner = nil // an approver has no boxes to check
	}
	return render(r, "approval", view)
}
