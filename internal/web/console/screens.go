package console

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/screens"
)

// screensShown keeps the page light. The offline screens come first, and a zone can be chosen to see the rest.
const screensShown = 200

func screenPages(c *Console) {
	c.nav = append(c.nav, navItem{"Screens", "/screens", atSite.Read, 75})
	c.addPage(page{"/screens", atSite.Read, c.showScreens, []formAction{
		{"register", atSite.Administer, c.registerScreen},
		{"remove", atSite.Administer, withID("screen", c.removeScreen)},
	}})
}

type screensView struct {
	screens.Count
	Screens []screenRow
	// More counts the screens that there was no room for.
	More          int
	Zones         []screenZone
	Filter        string
	MayAdminister bool
}

type screenRow struct {
	screens.Screen
	Place string
}

type screenZone struct{ ID, Name string }

func (c *Console) showScreens(r *pageRequest) error {
	view := screensView{Filter: r.URL.Query().Get("in"), MayAdminister: r.May(atSite.Administer)}
	all, count, err := c.Screens.List(r.Actor, view.Filter)
	if err != nil {
		return err
	}
	view.Count, view.More = count, max(0, len(all)-screensShown)
	for _, screen := range all[:len(all)-view.More] {
		view.Screens = append(view.Screens, screenRow{screen, c.Config.Tree.FullName(screen.Zone)})
	}
	for _, zone := range c.Config.Tree.All() {
		if r.Actor.Sees(zone.ID) {
			view.Zones = append(view.Zones, screenZone{zone.ID, c.Config.Tree.FullName(zone.ID)})
		}
	}
	return render(r, "screens", view)
}

func (c *Console) registerScreen(r *pageRequest) (nextPage, error) {
	screen, err := c.Screens.Register(r.Context(), r.Actor, r.Value("name"), r.Value("zone"))
	return r.reload("It is registered. Open this address on it: " + screen.URL), err
}

func (c *Console) removeScreen(r *pageRequest, id screens.ID) (nextPage, error) {
	screen, err := c.Screens.Remove(r.Context(), r.Actor, id)
	return r.reload(screen.Name + " is no longer registered."), err
}

// screensShowing counts the registered screens where an alert applies. It never fails, because the board must still be shown.
func (c *Console) screensShowing(r *pageRequest, alert alerts.Alert) screens.Count {
	zones := alert.ActiveZones
	if alert.Advisory() {
		zones = alert.Audience.Zones
	}
	if alert.State != alerts.Active || !alert.Public() {
		return screens.Count{}
	}
	count, err := c.Screens.CountIn(r.Actor, zones)
	if err != nil {
		c.Log.Error("the screens cannot be counted", "error", err)
	}
	return count
}
