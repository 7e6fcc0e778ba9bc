package config

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
)

const (
	minConnections = 16
	maxConnections = 50_000
)

// ServerSections is the settings for the HTTP server, its limits and the log.
type ServerSections struct {
	Server Server `toml:"server"`
	Limits Limits `toml:"limits"`
	Log    Log    `toml:"log"`
}

// Server is the [server] section.
type Server struct {
	// CertFile and KeyFile turn on TLS.
	CertFile       string   `toml:"cert_file"`
	KeyFile        string   `toml:"key_file"`
	TrustedProxies []string `toml:"trusted_proxies"`
	// Proxies is TrustedProxies, parsed.
	Proxies []netip.Prefix `toml:"-"`
}

// Limits is the [limits] section. None of it applies to staff, triggers or Twilio.
type Limits struct {
	Connections       int `toml:"connections"`
	RequestsPerSecond int `toml:"requests_per_second"`
	PerAddress        int `toml:"requests_per_second_per_address"`
	// Screens is how many screens may stay connected. They do not count toward Connections.
	Screens int `toml:"screens"`
}

// Log is the [log] section.
type Log struct {
	Format string `toml:"format"`
	Level  string `toml:"level"`
}

var logLevels = map[string]slog.Level{
	"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError,
}

// JSON reports whether each line is a JSON object.
func (l Log) JSON() bool { return l.Format == "json" }

// MinLevel returns the lowest level that is written.
func (l Log) MinLevel() slog.Level { return logLevels[l.Level] }

func (c *Config) checkServer() error {
	return errors.Join(c.Server.check(), c.Limits.check(), c.Log.check())
}

func (s *Server) check() error {
	if (s.CertFile == "") != (s.KeyFile == "") {
		return errors.New("server.cert_file and key_file go together: set both for TLS, or neither behind a proxy")
	}
	if s.TrustedProxies == nil && s.CertFile == "" {
		s.TrustedProxies = []string{"127.0.0.1", "::1"}
	}
	for _, text := range s.TrustedProxies {
		proxy, err := netip.ParsePrefix(text)
		if address, addrErr := netip.ParseAddr(text); addrErr == nil {
			proxy, err = address.Unmap().Prefix(address.Unmap().BitLen())
		}
		if err != nil {
			return fmt.Errorf(`server.trusted_proxies: %q is not an address: write it like "10.0.0.5" or "10.0.0.0/28"`, text)
		}
		if proxy.Bits() == 0 {
			return fmt.Errorf("server.trusted_proxies: %q would let anybody claim any address: list only your proxies", text)
		}
		s.Proxies = append(s.Proxies, proxy)
	}
	return nil
}

func (l *Limits) check() error {
	l.Connections = cmp.Or(l.Connections, 4096)
	l.RequestsPerSecond = cmp.Or(l.RequestsPerSecond, 5000)
	l.PerAddress = cmp.Or(l.PerAddress, min(1000, l.RequestsPerSecond)) // 30,000 open status pages behind one NAT
	l.Screens = cmp.Or(l.Screens, 20_000)
	switch {
	case !within(l.Screens, 1, maxConnections):
		return fmt.Errorf("limits.screens must be from 1 to %d", maxConnections)
	case !within(l.Connections, minConnections, maxConnections):
		return fmt.Errorf("limits.connections must be from %d to %d", minConnections, maxConnections)
	case !within(l.RequestsPerSecond, 1, maxRate):
		return fmt.Errorf("limits.requests_per_second must be from 1 to %d", maxRate)
	case !within(l.PerAddress, 1, l.RequestsPerSecond):
		return fmt.Errorf("limits.requests_per_second_per_address must be from 1 to requests_per_second, which is %d",
			l.RequestsPerSecond)
	}
	return nil
}

func (l *Log) check() error {
	l.Format, l.Level = cmp.Or(l.Format, "text"), cmp.Or(l.Level, "info")
	if l.Format != "text" && !l.JSON() {
		return fmt.Errorf(`log.format %q is not known: use "text" or "json"`, l.Format)
	}
	if _, known := logLevels[l.Level]; !known {
		return fmt.Errorf(`log.level %q is not known: use "debug", "info", "warn" or "error"`, l.Level)
	}
	return nil
}
