package daemon

import (
	"context"
	"fmt"

	"github.com/tocsin/tocsin/internal/alerting/screens"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/web/api"
)

// ScreenServices holds the service for hallway displays and kiosks.
type ScreenServices struct {
	Screens *screens.Service
}

func (d *Daemon) addScreens(ctx context.Context) error {
	signer, err := auth.LoadLinkSigner(ctx, d.DB, "screens")
	if err != nil {
		return err
	}
	d.Screens = screens.New(screens.Config{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Zones: d.Config.Tree, Publisher: d.Publisher, Signer: signer,
		PublicURL: d.Config.PublicURL, Streams: d.screenStreams, MaxStreams: d.Config.Limits.Screens,
	})
	d.Screens.Routes(d.mux)
	d.apiRoutes = append(d.apiRoutes, api.ScreenRoutes(d.Screens))
	d.inspectors = append(d.inspectors, d.inspectScreens)
	return nil
}

func (d *Daemon) inspectScreens(found *Findings) error {
	_, count, err := d.Screens.List(auth.Operator("check"), "")
	if count.Registered > d.Screens.MaxStreams {
		found.Notes = append(found.Notes, fmt.Sprintf(
			"%d screens are registered, but only %d can stay connected to one daemon, so the rest get alerts a few seconds late. "+
				"Raise limits.screens, and keep the limit on open files above twice that.", count.Registered, d.Screens.MaxStreams))
	}
	return err
}
