package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"
)

const (
	maxPagingLanguages = 8
	// minRepeatInterval leaves some quiet between one page and the next.
	minRepeatInterval = 30 * time.Second
)

var pagingLanguage = regexp.MustCompile(`^[a-z]{2,3}(-[A-Za-z0-9]{1,8}){0,2}$`)

// PagingSections is the settings for PA.
type PagingSections struct {
	PA     []Speaker `toml:"pa"`
	Paging Paging    `toml:"paging"`
	Speech Speech    `toml:"speech"`
}

// Paging is the [paging] section.
type Paging struct {
	Languages   []string `toml:"languages"`
	RepeatEvery Duration `toml:"repeat_every"`
}

// Speaker is one [[pa]] entry.
type Speaker struct {
	Zone string `toml:"zone"`
	Kind string `toml:"kind"`
	// Address is a Secret because a controller's URL may hold a key.
	Address Secret `toml:"address"`

	Interface string `toml:"interface"`
	TTL       int    `toml:"ttl"`
	DSCP      int    `toml:"dscp"`
	Group     int    `toml:"group"`

	Username    Secret `toml:"username"`
	Password    Secret `toml:"password"`
	Fingerprint string `toml:"fingerprint"`

	// Files are named as the device knows them.
	Files      map[RecordingName]string `toml:"files"`
	FileLength Duration                 `toml:"file_length"`

	Method      string                `toml:"method"`
	ContentType string                `toml:"content_type"`
	Body        string                `toml:"body"`
	Secret      Secret                `toml:"secret"`
	Headers     map[HeaderName]Secret `toml:"headers"`
}

// HeaderName is the name of an HTTP header.
type HeaderName string

// Speech is the [speech] section.
type Speech struct {
	Command    []string               `toml:"command"`
	Recordings map[RecordingName]Path `toml:"recordings"`
}

// RecordingName says which phrase a recording stands in for.
type RecordingName string

// Path is a file's path, which may be relative to the settings file.
type Path string

func (c *Config) checkPaging() error {
	for i, speaker := range c.PA {
		zone, err := c.Tree.Find(speaker.Zone)
		if err != nil {
			return fmt.Errorf("[[pa]] entry %d: %w", i+1, err)
		}
		c.PA[i].Zone = zone.ID
	}
	if every := c.Paging.RepeatEvery.Duration; every != 0 && every < minRepeatInterval {
		return errors.New(`paging.repeat_every is too short for a page to end: use "30s" or more, or leave it out`)
	}
	languages := c.Paging.Languages
	if len(languages) > maxPagingLanguages {
		return fmt.Errorf("paging.languages has %d: the limit is %d", len(languages), maxPagingLanguages)
	}
	for i, language := range languages {
		if !pagingLanguage.MatchString(language) || slices.Contains(languages[:i], language) {
			return fmt.Errorf(`paging.languages has %q: list each language once, by its code, like ["en", "es"]`, language)
		}
	}
	return nil
}
