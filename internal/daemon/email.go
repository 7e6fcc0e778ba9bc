package daemon

import (
	"crypto/x509"
	"fmt"
	"os"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/email"
)

func (o *channelBuilder) openEmail() {
	for i, relay := range o.config.SMTP.All() {
		err := o.openRelay(relay)
		if err != nil && i > 0 {
			err = fmt.Errorf("[[smtp.relays]] %q: %w", relay.Name, err)
		}
		o.disabled.add("email through "+relay.Name, err)
	}
}

func (o *channelBuilder) openRelay(relay config.Relay) error {
	roots, err := o.loadRoots(relay.CAFile)
	if err != nil {
		return err
	}
	settings := email.Config{
		Address:              relay.Address,
		From:                 relay.From,
		FromName:             o.config.Name,
		TLS:                  email.Security(relay.TLS),
		Auth:                 email.Auth(relay.Auth),
		Username:             o.resolveSecret(relay.Name+".username", relay.Username),
		Password:             o.resolveSecret(relay.Name+".password", relay.Password),
		OAuth:                o.oauth(relay),
		Connections:          relay.Connections,
		PerSecond:            relay.MessagesPerSecond,
		RecipientsPerMessage: relay.RecipientsPerMessage,
		Footers:              appFooters(o.config),
		RootCAs:              roots,
		Timeout:              relay.Timeout.Duration,
		Clock:                clock.System{}, // its deadlines are about the network, and not the rules
	}
	if err := o.secretsMissing(); err != nil {
		return err
	}
	channel, err := email.New(settings)
	if err == nil {
		o.addProvider(notify.Email, relay.Name, channel, checks.Advice{CheckPassed: "The relay takes the connection and the sender."})
		o.closers = append(o.closers, channel.Close)
	}
	return err
}

func (o *channelBuilder) oauth(relay config.Relay) *email.OAuth {
	settings := relay.OAuth
	if settings == nil {
		return nil
	}
	return &email.OAuth{
		Tenant:         settings.Tenant,
		ClientID:       settings.ClientID,
		ClientSecret:   o.resolveSecret(relay.Name+".oauth.client_secret", settings.ClientSecret),
		RefreshToken:   o.resolveSecret(relay.Name+".oauth.refresh_token", settings.RefreshToken),
		ServiceAccount: o.resolveSecret(relay.Name+".oauth.service_account", settings.ServiceAccount),
		TokenURL:       settings.TokenURL,
		Scope:          settings.Scope,
	}
}

func (o *channelBuilder) loadRoots(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(o.config.Resolve(path))
	if err != nil {
		return nil, fmt.Errorf("smtp.ca_file: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("smtp.ca_file: %s holds no certificate: export it as PEM (Base-64)", path)
	}
	return roots, nil
}
