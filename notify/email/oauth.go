package email

import (
	"cmp"
	"context"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"net/url"
	"regexp"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
	"golang.org/x/oauth2/jwt"
)

// OAuth says how to get the access tokens with which XOAuth2 signs in.
//
// For Microsoft 365, set Tenant, ClientID and ClientSecret. For Google, set
// ServiceAccount alone, or else ClientID, ClientSecret and RefreshToken.
type OAuth struct {
	// Tenant is the id or domain of a Microsoft Entra directory.
	Tenant                 string
	ClientID, ClientSecret string
	RefreshToken           string
	// ServiceAccount is the JSON of a Google service account's key. The account needs domain-wide delegation.
	ServiceAccount string
	// TokenURL and Scope replace the provider's usual ones.
	TokenURL, Scope string
}

const (
	microsoftScope = "https://outlook.office365.com/.default"
	googleScope    = "https://mail.google.com/"
	googleTokenURL = "https://oauth2.googleapis.com/token"
)

var tenantPattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9.-]{0,252}$`)

// A serviceKey is as much of Google's key file as is needed.
type serviceKey struct {
	Email      string `json:"client_email"`
	ID         string `json:"private_key_id"`
	PrivateKey string `json:"private_key"`
}

// serviceKey returns the zero key if ServiceAccount is not a key file.
func (o *OAuth) serviceKey() (key serviceKey) {
	if json.Unmarshal([]byte(o.ServiceAccount), &key) != nil || key.Email == "" {
		return serviceKey{}
	}
	block, _ := pem.Decode([]byte(key.PrivateKey))
	if block == nil {
		return serviceKey{}
	}
	if _, err := x509.ParsePKCS8PrivateKey(block.Bytes); err != nil {
		return serviceKey{}
	}
	return key
}

func (o *OAuth) check() error {
	switch {
	case o.ServiceAccount != "" && o.Tenant+o.ClientID+o.ClientSecret+o.RefreshToken != "":
		return errors.New("smtp: oauth.service_account needs no tenant, client_id, client_secret or refresh_token: remove them")
	case o.ServiceAccount != "" && o.serviceKey() == serviceKey{}:
		return errors.New(`smtp: oauth.service_account must be the JSON key that Google gave you, such as "file:key.json"`)
	case o.ServiceAccount == "" && (o.ClientID == "" || o.ClientSecret == ""):
		return errors.New("smtp: oauth needs client_id and client_secret, or else Google's service_account")
	case o.Tenant != "" && !tenantPattern.MatchString(o.Tenant):
		return errors.New("smtp: oauth.tenant must be the directory's id or domain, such as example.onmicrosoft.com")
	case o.ServiceAccount+o.Tenant+o.RefreshToken+o.TokenURL == "":
		return errors.New("smtp: oauth needs a tenant for Microsoft 365, or a refresh_token for Google")
	}
	address, err := url.Parse(o.tokenURL())
	if err != nil || address.Host == "" || address.User != nil || address.RawQuery != "" ||
		address.Scheme != "https" && (address.Scheme != "http" || !isLoopback(address.Hostname())) {
		return errors.New("smtp: oauth.token_url must start with https://, and have no password or query")
	}
	return nil
}

func (o *OAuth) tokenURL() string {
	if o.Tenant != "" {
		return cmp.Or(o.TokenURL, "https://login.microsoftonline.com/"+o.Tenant+"/oauth2/v2.0/token")
	}
	return cmp.Or(o.TokenURL, googleTokenURL)
}

// request asks for a new access token for a mailbox.
func (o *OAuth) request(ctx context.Context, mailbox string) (*oauth2.Token, error) {
	switch {
	case o.ServiceAccount != "":
		key := o.serviceKey()
		grant := jwt.Config{
			Email: key.Email, PrivateKey: []byte(key.PrivateKey), PrivateKeyID: key.ID,
			Subject: mailbox, Scopes: []string{cmp.Or(o.Scope, googleScope)}, TokenURL: o.tokenURL(),
		}
		return grant.TokenSource(ctx).Token()
	case o.RefreshToken != "":
		endpoint := oauth2.Endpoint{TokenURL: o.tokenURL(), AuthStyle: oauth2.AuthStyleInParams}
		grant := oauth2.Config{ClientID: o.ClientID, ClientSecret: o.ClientSecret, Endpoint: endpoint}
		return grant.TokenSource(ctx, &oauth2.Token{RefreshToken: o.RefreshToken}).Token()
	default:
		grant := clientcredentials.Config{
			ClientID: o.ClientID, ClientSecret: o.ClientSecret,
			Scopes: []string{cmp.Or(o.Scope, microsoftScope)}, TokenURL: o.tokenURL(), AuthStyle: oauth2.AuthStyleInParams,
		}
		return grant.Token(ctx)
	}
}
