package oidc

import (
	"context"
	"net/url"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
)

// FinishForRoster is Finish for somebody who needs no role. It returns the email address or contact id by which the
// provider knows them, or "" if it vouches for none.
func (p *Provider) FinishForRoster(ctx context.Context, secret LoginSecret, query url.Values) (name string, err error) {
	claim := p.settings.RosterClaim
	err = p.finish(ctx, secret, query, claim, func(user claims, _ *oidc.Provider) error {
		if claim != emailClaim || user.emailIsVerified() {
			name = strings.TrimSpace(user.text(claim))
		}
		return nil
	})
	return name, err
}
