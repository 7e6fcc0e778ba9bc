package daemon

import (
	"context"
	"crypto/x509"
	"fmt"
	"net/http"
	"os"
	"strings"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/ops/providerwatch"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/respond"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/push"
)

// PushServices holds the parts of the push channel.
type PushServices struct {
	Subscriptions *subscriptions.Service
	// Push is nil if the channel is off.
	Push     *subscriptions.Sender
	receipts *subscriptions.Receipts
}

// openPush comes before the pipeline. Unlike the other channels, it needs the database, which holds its key.
func (d *Daemon) openPush(ctx context.Context) error {
	key, err := subscriptions.LoadKey(ctx, d.DB)
	if err != nil {
		return err
	}
	signer, err := auth.LoadLinkSigner(ctx, d.DB, subscriptions.ReceiptPurpose)
	if err != nil {
		return err
	}
	d.Subscriptions = &subscriptions.Service{DB: d.DB, Clock: d.Clock, Settings: d.Config.Push, Key: key}
	markShown := func(tx *db.Tx, ids []outbox.DeliveryID) error { return d.Outbox.MarkShown(tx, ids) }
	d.receipts = subscriptions.NewReceipts(d.DB, d.Log, signer, markShown)
	d.mux.Handle("POST "+subscriptions.ReceiptPrefix+"{token}", d.receipts)
	d.apiRoutes = append(d.apiRoutes, api.DeviceRoutes(d.Subscriptions))
	if d.Config.Push != nil {
		d.disabled.add("push notifications", d.openPushChannel(key))
	}
	return nil
}

func (d *Daemon) openPushChannel(key push.Key) error {
	settings, failed := d.Config.Push, clock.NewWakeup()
	roots, err := d.loadPushRoots()
	if err != nil {
		return err
	}
	channel, err := push.New(push.Config{
		Key: key, Contact: settings.Contact, Allowlist: settings.Allowlist(), Links: d.pushLinks,
		Concurrency: settings.Concurrency, Timeout: settings.Timeout.Duration, RootCAs: roots, Clock: d.Clock, OnFailure: failed.Notify,
	})
	if err != nil {
		return err
	}
	d.Push = subscriptions.NewSender(d.Subscriptions, channel, d.Log)
	d.channels.byKind[push.Kind] = d.Push
	d.cleanups = append(d.cleanups, channel.Close)
	d.leaderWorkers = append(d.leaderWorkers, d.Push.DropGone, d.Push.PrepareKeys, func(ctx context.Context) {
		monitor := providerwatch.PushMonitor{
			DB: d.DB, Clock: d.Clock, Log: d.Log, Alarms: d.Alarms, Location: d.Config.Location, Sender: d.Push, Failed: failed,
		}
		monitor.Run(ctx)
	})
	return nil
}

// loadPushRoots adds to the system's authorities, which the browsers' own push services still need.
func (d *Daemon) loadPushRoots() (*x509.CertPool, error) {
	path := d.Config.Push.CAFile
	if path == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(d.Config.Resolve(path))
	if err != nil {
		return nil, fmt.Errorf("push.ca_file: %w", err)
	}
	roots, err := x509.SystemCertPool()
	if err == nil && !roots.AppendCertsFromPEM(pem) {
		err = fmt.Errorf("push.ca_file: %s holds no certificate: export it as PEM (Base-64)", path)
	}
	return roots, err
}

// pushLinks returns the page that a push opens, and where its device reports having shown it.
func (d *Daemon) pushLinks(m notify.Message) (navigate, receipt string) {
	base := d.Config.PublicURL
	id, err := outbox.ParseDeliveryID(m.ID)
	switch {
	case err != nil: // a test, which has no delivery
		return base + "/status", ""
	case m.Device.HasPage:
		navigate = base + respond.Prefix + d.linkSigner.Token(int64(id))
	default: // a notice to staff
		navigate = base + "/"
	}
	return navigate, base + d.receipts.Path(id)
}

// receiptToken returns the token of a request that is a validly signed receipt.
func (d *Daemon) receiptToken(r *http.Request) (token string, valid bool) {
	token, found := strings.CutPrefix(r.URL.Path, subscriptions.ReceiptPrefix)
	return token, found && r.Method == http.MethodPost && d.receipts.Valid(token)
}

func (d *Daemon) pushProbes() []checks.Probe {
	if d.Push == nil {
		return nil
	}
	return []checks.Probe{checks.Push(d.Push)}
}

func (d *Daemon) pushRoutes() []checks.Route {
	if d.Push == nil {
		return nil
	}
	return []checks.Route{{Name: push.ProviderName, Kind: push.Kind, Channel: d.Push.Direct()}}
}
