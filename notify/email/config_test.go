package email

import (
	"errors"
	"math"
	"net"
	"strings"
	"testing"
)

func TestNewNamesTheSettingToCorrect(t *testing.T) {
	cases := []struct {
		rule   string
		change func(*Config)
		want   string
	}{
		{"the address needs a port", func(c *Config) { c.Address = "relay.invalid" }, "address must"},
		{"the address holds no password", func(c *Config) { c.Address = password + "@host:25" }, "address must"},
		{"from is required", func(c *Config) { c.From = "" }, "from must"},
		{"from is one address", func(c *Config) { c.From = sender + "\r\nBcc: " + unknownRecipient }, "from must"},
		{"the name has a limit", func(c *Config) { c.FromName = strings.Repeat("a", maxName+1) }, "name is over"},
		{"tls is one of three", func(c *Config) { c.TLS = "ssl" }, "tls must"},
		{"auth is one of three", func(c *Config) { c.Auth = "cram-md5" }, "auth must"},
		{"a password needs a username", func(c *Config) { c.Username = "" }, "need a username"},
		{"a username needs a password", func(c *Config) { c.Password = "" }, "needs a password"},
		{"a password is one line", func(c *Config) { c.Password += "\n" }, "one line"},
		{"a password needs TLS beyond loopback", func(c *Config) { c.TLS = None }, "unencrypted"},
		{"connections are positive", func(c *Config) { c.Connections = -1 }, "connections must"},
		{"the rate is a number", func(c *Config) { c.PerSecond = math.NaN() }, "messages_per_second must"},
		{"the timeout is positive", func(c *Config) { c.Timeout = -1 }, "timeout must"},
	}
	for _, c := range cases {
		t.Run(c.rule, func(t *testing.T) {
			config := Config{Address: "relay.invalid:587", From: sender, Username: username, Password: password}
			c.change(&config)
			_, err := New(config)
			if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), password) {
				t.Errorf("New returned %v, want %q and no password", err, c.want)
			}
		})
	}
}

func TestLimitsComeFromTheConfig(t *testing.T) {
	limits := newChannel(t, Config{Address: "relay.invalid:587", Connections: 8, PerSecond: 0.5}).Limits()
	if limits.Concurrency != 8 || limits.PerSecond != 0.5 {
		t.Errorf("limits are %+v", limits)
	}
}

// A remoteConn reports a peer that is not on this machine. It has no socket.
type remoteConn struct{ net.Conn }

func (remoteConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1), Port: 25} }

func TestNoCleartextPasswordIfLocalhostResolvesElsewhere(t *testing.T) {
	config := Config{Address: "localhost:25", TLS: None, Username: username, Password: password}
	if err := signIn(&session{socket: &deadlineConn{Conn: remoteConn{}}}, config, password); !errors.Is(err, errCleartextPassword) {
		t.Errorf("signIn returned %v, want %v", err, errCleartextPassword)
	}
}
