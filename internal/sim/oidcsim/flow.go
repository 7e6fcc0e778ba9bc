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

// authorize asks who the visitor is, and sends them back with a code. Somebody it does not know is denied.
func (p *Provider) authorize(w http.ResponseWriter, r *http.Request) {
	asked := r.URL.Query()
	sound := asked.Get("client_id") == ClientID && asked.Get("redirect_uri") == p.callback &&
		asked.Get("response_type") == "code" && slices.Contains(strings.Fields(asked.Get("scope")), "openid") &&
		asked.Get("code_challenge_method") == "S256" && asked.Get("state") != "" && asked.Get("nonce") != ""
	if !sound {
		http.Error(w, "the client, its redirect_uri, scope, PKCE, state or nonce is wrong", http.StatusBadRequest)
		return
	}
	if r.Method != http.MethodPost {
		_, _ = io.WriteString(w, signInPage) // the visitor has gone
		return
	}
	back := url.Values{"state": {asked.Get("state")}}
	if user, known := p.users[r.PostForm.Get("user")]; known {
		back.Set("code", rand.Text())
		p.grants[back.Get("code")] = grant{user, asked.Get("code_challenge"), asked.Get("nonce")}
	} else {
		back.Set("error", "access_denied")
	}
	http.Redirect(w, r, p.callback+"?"+back.Encode(), http.StatusFound)
}

type failure struct {
	Error string `json:"error"`
}

// redeem trades a code for tokens, once.
func (p *Provider) redeem(w http.ResponseWriter, r *http.Request) {
	id, secret, basic := r.BasicAuth()
	if !basic {
		id, secret = r.PostForm.Get("client_id"), r.PostForm.Get("client_secret")
	}
	if id != ClientID || secret != ClientSecret {
		answer(w, http.StatusUnauthorized, failure{"invalid_client"})
		return
	}
	granted, found := p.grants[r.PostForm.Get("code")]
	delete(p.grants, r.PostForm.Get("code"))
	proof := sha256.Sum256([]byte(r.PostForm.Get("code_verifier")))
	challenge := base64.RawURLEncoding.EncodeToString(proof[:])
	if !found || challenge != granted.challenge || r.PostForm.Get("redirect_uri") != p.callback {
		answer(w, http.StatusBadRequest, failure{"invalid_grant"})
		return
	}
	signed, err := p.sign(granted)
	if err != nil {
		answer(w, http.StatusInternalServerError, failure{err.Error()})
		return
	}
	type tokens struct {
		Access string `json:"access_token"`
		Type   string `json:"token_type"`
		ID     string `json:"id_token"`
	}
	bearer := rand.Text()
	p.bearers[bearer] = granted.user
	answer(w, http.StatusOK, tokens{bearer, "Bearer", signed})
}

func (p *Provider) sign(granted grant) (string, error) {
	claims := granted.user
	claims.Issuer, claims.Audience, claims.Nonce = p.Issuer(), []string{ClientID}, granted.nonce
	claims.Expires = p.clock.Now().Add(time.Hour).Unix()
	if p.mood.Alter != nil {
		p.mood.Alter(&claims)
	}
	key := p.key
	if p.mood.Forged {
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
	if user, found := p.bearers[strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")]; found {
		answer(w, http.StatusOK, user)
	} else {
		answer(w, http.StatusUnauthorized, failure{"invalid_token"})
	}
}
