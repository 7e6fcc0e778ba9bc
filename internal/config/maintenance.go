package config

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/localtime"
)

// MaintenanceSections is the settings for backups, the self-test and the heartbeat. A nil section is off.
type MaintenanceSections struct {
	Backup    *Backup    `toml:"backup"`
	SelfTest  *SelfTest  `toml:"self_test"`
	Heartbeat *Heartbeat `toml:"heartbeat"`
}

// Backup is the [backup] section.
type Backup struct {
	Folder   string `toml:"folder"`
	Schedule string `toml:"schedule"`
	// Keep is how many of the scheduled backups stay in the folder.
	Keep int            `toml:"keep"`
	Cron localtime.Cron `toml:"-"`
}

// SelfTest is the [self_test] section.
type SelfTest struct {
	Schedule string         `toml:"schedule"`
	Cron     localtime.Cron `toml:"-"`
}

// Heartbeat is the [heartbeat] section.
type Heartbeat struct {
	// URL is a secret, since whoever has it can make a dead system look alive.
	URL   Secret   `toml:"url"`
	Every Duration `toml:"every"`
}

func (c *Config) checkMaintenance() error {
	if c.Heartbeat != nil && c.SelfTest == nil { // the heartbeat relies on the self-test's result
		c.SelfTest = &SelfTest{}
	}
	return errors.Join(c.checkBackup(), c.SelfTest.check(), c.Heartbeat.check())
}

func (c *Config) checkBackup() (err error) {
	const maxBackups = 10_000
	b := c.Backup
	if b == nil {
		return nil
	}
	b.Schedule, b.Keep = cmp.Or(b.Schedule, "15 3 * * *"), cmp.Or(b.Keep, 14)
	switch {
	case b.Folder == "" || strings.Contains(b.Folder, "://"):
		return errors.New("backup.folder must name a folder on this machine: one on another disk is best")
	case !within(b.Keep, 1, maxBackups):
		return fmt.Errorf("backup.keep must be from 1 to %d", maxBackups)
	}
	b.Folder = c.Resolve(b.Folder)
	b.Cron, err = parseSchedule("backup.schedule", b.Schedule)
	return err
}

func (s *SelfTest) check() (err error) {
	if s != nil {
		s.Schedule = cmp.Or(s.Schedule, "5 * * * *")
		s.Cron, err = parseSchedule("self_test.schedule", s.Schedule)
	}
	return err
}

func (h *Heartbeat) check() error {
	if h == nil {
		return nil
	}
	h.Every.orDefault(time.Minute)
	switch {
	case h.URL == "":
		return errors.New("heartbeat.url is missing: give the address that your monitoring service expects to be called")
	case !within(h.Every.Duration, 10*time.Second, 24*time.Hour):
		return errors.New(`heartbeat.every must be from "10s" to "24h"`)
	}
	return nil
}

func parseSchedule(key, expression string) (localtime.Cron, error) {
	schedule, err := localtime.ParseCron(expression)
	if err != nil || schedule.Never() {
		return schedule, fmt.Errorf(`%s %q names no time: give minute, hour, day, month and weekday, like "30 4 * * *"`, key,
			expression)
	}
	return schedule, nil
}
