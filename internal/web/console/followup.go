package console

import (
	"context"
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
)

func followUpPages(c *Console) {
	c.add(page{"/alerts/{id}/change", atSite.IssueAction, c.withOwnAlert(drawChange), nil})
	c.add(page{"/alerts/{id}/update", atSite.IssueAction, c.withOwnAlert(c.drawUpdate), []action{
		{"preview", atSite.IssueAction, redraw},
		{"send", atSite.IssueAction, onNumbered("id", c.sendUpdate)},
	}})
	// Who may release depends on the action, so the service has the last word.
	c.add(page{"/alerts/{id}/release", atSite.ReleaseHold, c.drawEnd(alerts.Release), []action{
		{"send", atSite.ReleaseHold, onAlert(c.Alerts.Release)},
	}})
	c.add(page{"/alerts/{id}/retract", atSite.Retract, c.drawEnd(alerts.Retraction), []action{
		{"send", atSite.Retract, onAlert(c.Alerts.Retract)},
	}})
}

func (c *Console) withAlert(draw func(*visit, alerts.Alert) error) func(*visit) error {
	return func(v *visit) error {
		id, err := parseID[alerts.ID]("alert", v.PathValue("id"))
		if err != nil {
			return err
		}
		alert, err := c.Alerts.Get(v.Actor, id)
		if err != nil {
			return err
		}
		return draw(v, alert)
	}
}

// withOwnAlert is withAlert for a page that follows one up.
func (c *Console) withOwnAlert(draw func(*visit, alerts.Alert) error) func(*visit) error {
	return c.withAlert(func(v *visit, alert alerts.Alert) error {
		if err := alert.Within(v.Actor); err != nil {
			return err
		}
		return draw(v, alert)
	})
}

func onAlert(act func(context.Context, auth.Caller, alerts.ID) (alerts.Sent, error)) func(*visit) (next, error) {
	return onNumbered("id", func(v *visit, id alerts.ID) (next, error) { return toBoard(act(v.Context(), v.caller(), id)) })
}

type followUpView struct {
	Alert   alerts.Alert
	Mode    mode
	Chooser chooser
	Proof   proof
	Kind    alerts.Kind
}

func drawChange(v *visit, alert alerts.Alert) error {
	m := modeOf(alert)
	// A place that has had a newer instruction keeps it.
	zones := slices.DeleteFunc(slices.Clone(alert.Zones), func(zone string) bool { return slices.Contains(alert.Lost, zone) })
	return show(v, "change", followUpView{Alert: alert, Mode: m, Chooser: chooser{m, zones, alert.Chain}})
}

func (c *Console) news(v *visit, id alerts.ID) alerts.UpdateRequest {
	return alerts.UpdateRequest{Alert: id, Words: c.typedWords(v), Channels: v.chosenChannels()}
}

func (c *Console) drawUpdate(v *visit, alert alerts.Alert) error {
	shown, err := c.proofOf(c.Alerts.PreviewUpdate(c.news(v, alert.ID)))
	if err != nil {
		return err
	}
	return show(v, "update", followUpView{Alert: alert, Mode: modeOf(alert), Proof: shown})
}

func (c *Console) sendUpdate(v *visit, id alerts.ID) (next, error) {
	if err := v.checkChannels(); err != nil {
		return stay, err
	}
	return toBoard(c.Alerts.Update(v.Context(), v.caller(), c.news(v, id)))
}

func (c *Console) drawEnd(how alerts.Kind) func(*visit) error {
	return c.withOwnAlert(func(v *visit, alert alerts.Alert) error {
		view := followUpView{Alert: alert, Mode: modeOf(alert), Kind: how}
		if how == alerts.Release {
			if err := v.Actor.May(alert.ReleasePermission().AtOwnSite()); err != nil {
				return err
			}
		}
		text, err := c.Alerts.PreviewEnd(v.Context(), v.Actor, alert.ID, how)
		if view.Proof, err = c.proofOf(alerts.Preview{Text: text}, err); err != nil {
			return err
		}
		return show(v, "end", view)
	})
}
