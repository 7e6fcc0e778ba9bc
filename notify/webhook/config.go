package webhook

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"

	"github.com/tocsin/tocsin/notify"
)

const (
	maxHooks = 32
	maxURL   = 4096
)

// Config is a channel's settings.
type Config struct {
	Hooks []Hook
	Clock notify.Clock
}

// A Hook is one URL that receives alerts.
type Hook struct {
	// Name identifies the hook in messages and errors, since its URL is a secret.
	Name   string
	URL    string
	Format Format
	// Secret is "whsec_" and then 24 to 64 bytes in Base64. The JSON format needs one, and the others take none.
	Secret string
}

// An endpoint is a hook that has been checked.
type endpoint struct {
	url string
	key signingKey
}

var hookName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$`)

func (c Config) endpoints() (map[string]endpoint, error) {
	if len(c.Hooks) == 0 || len(c.Hooks) > maxHooks {
		return nil, fmt.Errorf("there are %d webhooks: have from 1 to %d", len(c.Hooks), maxHooks)
	}
	endpoints := make(map[string]endpoint)
	for i, hook := range c.Hooks {
		if !hookName.MatchString(hook.Name) { // not repeated, in case it is the URL in the wrong place
			return nil, fmt.Errorf("webhook %d needs a name of 1 to 40 letters, digits, dashes or underscores", i+1)
		}
		if _, taken := endpoints[hook.Name]; taken {
			return nil, fmt.Errorf("two webhooks are named %q: give each its own name", hook.Name)
		}
		checked, err := hook.endpoint()
		if err != nil {
			return nil, fmt.Errorf("webhook %q: %w", hook.Name, err)
		}
		endpoints[hook.Name] = checked
	}
	return endpoints, nil
}

func (h Hook) endpoint() (endpoint, error) {
	address, err := url.Parse(h.URL)
	if err != nil || address.Hostname() == "" || address.Scheme != "http" && address.Scheme != "https" || len(h.URL) > maxURL {
		return endpoint{}, fmt.Errorf(`its url is not a web address of up to %d characters: write it like "https://example.edu/hook"`,
			maxURL)
	}
	switch h.Format {
	case JSON:
		key, err := parseSigningKey(h.Secret)
		return endpoint{url: h.URL, key: key}, err
	case Slack, Teams:
		if h.Secret != "" {
			return endpoint{}, errors.New("only the json format is signed: remove the secret")
		}
		return endpoint{url: h.URL}, nil
	default:
		return endpoint{}, h.Format.unknownError()
	}
}
