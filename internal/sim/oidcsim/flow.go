package oidcsim

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
)

// A grant is a sign-in whose code has not been redeemed.
type grant struct {
	user             Claims
	challenge, nonce string
}

const signInPage = `<!doctype html><title>Simulated provider</title>
<form method="post"><label>User <input name="user"></label><button>Continue</button></form>`

// authorize shows the sign-in form, and then redirects back with a code. An unknown user is denied.
func (p *Provider) authorize(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	valid := query.Get("client_id") == ClientID && query.Get("redirect_uri") == p.callback &&
		query.Get("response_type") == "code" && slices.Contains(strings.Fields(query.Get("scope")), "openid") &&
		query.Get("code_challenge_method") == "S256" && query.Get("state") != "" && query.Get("nonce") != ""
	if !valid {
		http.Error(w, "the client, its redirect_uri, scope, PKCE, state or nonce is wrong", http.StatusBadRequest)
		return
	}
	if r.Method != http.MethodPost {
		_, _ = io.WriteString(w, signInPage) // the visitor has gone
		return
	}
	params := url.Values{"state": {query.Get("state")}}
	if user, known := p.users[r.PostForm.Get("user")]; known {
		params.Set("code", rand.Text())
		p.grants[params.Get("code")] = grant{user, query.Get("code_challenge"), query.Get("nonce")}
	} else {
		params.Set("error", "access_denied")
	}
	http.Redirect(w, r, p.callback+"?"+params.Encode(), http.StatusFound)
}

type errorResponse struct {
	Error string `json:"error"`
}

// exchangeCode trades a code for tokens, once.
func (p *Provider) exchangeCode(w http.ResponseWriter, r *http.Request) {
	id, secret, basic := r.BasicAuth()
	if !basic {
		id, secret = r.PostForm.Get("client_id"), r.PostForm.Get("client_secret")
	}
	if id != ClientID || secret != ClientSecret {
		writeJSON(w, http.StatusUnauthorized, errorResponse{"invalid_client"})
		return
	}
	granted, found := p.grants[r.PostForm.Get("code")]
	delete(p.grants, r.PostForm.Get("code"))
	verifierHash := sha256.Sum256([]byte(r.PostForm.Get("code_verifier")))
	challenge := base64.RawURLEncoding.EncodeToString(verifierHash[:])
	if !found || challenge != granted.challenge || r.PostForm.Get("redirect_uri") != p.callback {
		writeJSON(w, http.StatusBadRequest, errorResponse{"invalid_grant"})
		return
	}
	signed, err := p.sign(granted)
	if err != nil {
		writeJSON(w, http.StatusInternalServerError, errorResponse{err.Error()})
		return
	}
	type tokens struct {
		Access string `json:"access_token"`
		Type   string `json:"token_type"`
		ID     string `json:"id_token"`
	}
	accessToken := rand.Text()
	p.accessTokens[accessToken] = granted.user
	writeJSON(w, http.StatusOK, tokens{accessToken, "Bearer", signed})
}

func (p *Provider) sign(granted grant) (string, error) {
	claims := granted.user
	claims.Issuer, claims.Audience, claims.Nonce = p.Issuer(), []string{ClientID}, granted.nonce
	claims.Expires = p.clock.Now().Add(time.Hour).Unix()
	if p.behavior.Alter != nil {
		p.behavior.Alter(&claims)
	}
	key := p.key
	if p.behavior.Forged {
		key.Key = newKey().Key
	}
	payload, err := json.Marshal(claims)
	if err != nil {
		return "", err
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: key}, nil)
	if err != nil {
		return "", err
	}
	signature, err := signer.Sign(payload)
	if err != nil {
		return "", err
	}
	return signature.CompactSerialize()
}

func (p *Provider) userInfo(w http.ResponseWriter, r *http.Request) {
	if user, found := p.accessTokens[strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")]; found {
		writeJSON(w, http.StatusOK, user)
	} else {
		writeJSON(w, http.StatusUnauthorized, errorResponse{"invalid_token"})
	}
}
