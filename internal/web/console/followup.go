package console

import (
	"context"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
)

func followUpPages(c *Console) {
	c.addPage(page{"/alerts/{id}/change", atSite.IssueAction, c.withOwnAlert(c.showChange), nil})
	c.addPage(page{"/alerts/{id}/update", atSite.IssueAction, c.withOwnAlert(c.showUpdate), []formAction{
		{"preview", atSite.IssueAction, previewOnly},
		{"send", atSite.IssueAction, withID("id", c.sendUpdate)},
	}})
}

func (c *Console) withAlert(show func(*pageRequest, alerts.Alert) error) func(*pageRequest) error {
	return func(r *pageRequest) error {
		id, err := parseID[alerts.ID]("alert", r.PathValue("id"))
		if err != nil {
			return err
		}
		alert, err := c.Alerts.Get(r.Actor, id)
		if err != nil {
			return err
		}
		return show(r, alert)
	}
}

// withOwnAlert is like withAlert, but also requires the alert to be within the user's site.
func (c *Console) withOwnAlert(show func(*pageRequest, alerts.Alert) error) func(*pageRequest) error {
	return c.withAlert(func(r *pageRequest, alert alerts.Alert) error {
		if err := alert.CheckWithinSite(r.Actor); err != nil {
			return err
		}
		return show(r, alert)
	})
}

func onAlert(method func(context.Context, auth.Caller, alerts.ID) (alerts.Sent, error)) func(*pageRequest) (nextPage, error) {
	return withID("id", func(r *pageRequest, id alerts.ID) (nextPage, error) {
		return redirectToBoard(method(r.Context(), r.caller(), id))
	})
}

type followUpView struct {
	Alert   alerts.Alert
	Mode    mode
	Picker  actionPicker
	Preview messagePreview
}

func (c *Console) showChange(r *pageRequest, alert alerts.Alert) error {
	m := modeOf(alert)
	picker := actionPicker{m, c.Alerts.Extent(alert).Zones, alert.Chain}
	return render(r, "change", followUpView{Alert: alert, Mode: m, Picker: picker})
}

func (c *Console) updateRequest(r *pageRequest, id alerts.ID) alerts.UpdateRequest {
	return alerts.UpdateRequest{
		Alert: id, FreeText: c.postedText(r), Channels: r.chosenChannels(),
		Guardians: r.guardiansChoice(), GuardianNote: c.postedTranslated(r, "guardian-note"),
	}
}

func (c *Console) showUpdate(r *pageRequest, alert alerts.Alert) error {
	preview, err := c.previewOf(c.Alerts.PreviewUpdate(c.updateRequest(r, alert.ID)))
	if err != nil {
		return err
	}
	preview.limitTo(r.Actor)
	return render(r, "update", followUpView{Alert: alert, Mode: modeOf(alert), Preview: preview})
}

func (c *Console) sendUpdate(r *pageRequest, id alerts.ID) (nextPage, error) {
	if err := r.checkChannels(); err != nil {
		return stay, err
	}
	return redirectToBoard(c.Alerts.Update(r.Context(), r.caller(), c.updateRequest(r, id)))
}
