package console

import (
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

func endPages(c *Console) {
	// Who may release depends on the action, so the service makes the final check.
	c.addPage(page{"/alerts/{id}/release", atSite.ReleaseHold, c.withAlert(c.showRelease), []formAction{
		{"send", atSite.ReleaseHold, withID("id", c.sendRelease)},
	}})
	c.addPage(page{"/alerts/{id}/retract", atSite.Retract, c.withOwnAlert(c.showRetraction), []formAction{
		{"send", atSite.Retract, onAlert(c.Alerts.Retract)},
	}})
}

type endView struct {
	alerts.EndPreview
	Alert alerts.Alert
	Mode  mode
	Kind  alerts.Kind
	// Problem says why it cannot be sent.
	Problem string
	// Choices is the zones that the user could release, and Chosen is set if the release names some.
	Choices []zoneNode
	Chosen  bool
}

// Digest stands for what the page shows.
func (v endView) Digest() string { return endDigest(v.EndPreview) }

func endDigest(preview alerts.EndPreview) string { return idempotency.Fingerprint("end", preview) }

// releaseZones returns the zones to release, or nil for all. They are in the address and not in the form,
// so that the Send button can only release what its page previewed.
func (r *pageRequest) releaseZones(alert alerts.Alert) []string {
	zones := r.URL.Query()["zone"]
	if len(zones) == 0 && alert.CheckWithinSite(r.Actor) != nil {
		return []string{r.Actor.Site.ID}
	}
	return zones
}

func (c *Console) showRelease(r *pageRequest, alert alerts.Alert) error {
	if err := r.Actor.May(alert.ReleasePermission().AtOwnSite()); err != nil {
		return err
	}
	sites, err := c.sites(r)
	if err != nil {
		return err
	}
	zones := r.releaseZones(alert)
	view := endView{Alert: alert, Mode: modeOf(alert), Kind: alerts.Release, Chosen: len(zones) > 0}
	for _, site := range sites {
		elsewhere := func(z zoneNode) bool { return z.Alert == nil || z.Alert.ID != alert.ID }
		view.Choices = append(view.Choices, slices.DeleteFunc(site.All(), elsewhere)...)
	}
	// Choosing has a page of its own, since a Send button beside the boxes would seem to obey them.
	if query := r.URL.Query(); query.Has("choose") && !query.Has("zone") && len(view.Choices) > 0 {
		return render(r, "release-places", view)
	}
	return c.showEnd(r, view, zones)
}

func (c *Console) showRetraction(r *pageRequest, alert alerts.Alert) error {
	return c.showEnd(r, endView{Alert: alert, Mode: modeOf(alert), Kind: alerts.Retraction}, nil)
}

func (c *Console) showEnd(r *pageRequest, view endView, zones []string) (err error) {
	view.EndPreview, err = c.Alerts.PreviewEnd(r.Context(), r.Actor, view.Alert.ID, view.Kind, zones...)
	if reason := usererr.ReasonOf(err); reason != 0 && reason != usererr.Forbidden {
		view.Problem = sentence(err.Error())
	} else if err != nil {
		return err
	}
	return render(r, "end", view)
}

func (c *Console) sendRelease(r *pageRequest, id alerts.ID) (nextPage, error) {
	alert, err := c.Alerts.Get(r.Actor, id)
	if err != nil {
		return stay, err
	}
	zones := r.releaseZones(alert)
	if shown := r.Value("shown"); shown != "" {
		// An error is left to Release, which knows a double click from a mistake.
		current, err := c.Alerts.PreviewEnd(r.Context(), r.Actor, id, alerts.Release, zones...)
		if err == nil && endDigest(current) != shown {
			return stay, usererr.Conflict.Errorf(
				"NOTHING was sent, because what is in force has changed since you opened this page: read it, and send it again")
		}
	}
	return redirectToBoard(c.Alerts.Release(r.Context(), r.caller(), id, zones...))
}
