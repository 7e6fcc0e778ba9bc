// Package setup makes a new site: its settings, its database and its first admin.
package setup

import (
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"text/template"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

// The paths that the Debian package uses. Its service cannot write under /etc.
const (
	packagedSettings = "/etc/tocsin"
	packagedDatabase = "/var/lib/tocsin/tocsin.db"
)

var (
	//go:embed starter.toml
	starterText     string
	starterTemplate = template.Must(template.New("").Funcs(template.FuncMap{"quote": quote}).Parse(starterText))
)

// A Plan describes a new site.
type Plan struct {
	// File is where the settings go. Database is relative to it, and has a default.
	File, Database                 string
	Name, Timezone, Campus, Listen string
	Admin, Password                string
}

// Packaged reports whether the settings are where the package's service looks for them.
func (p Plan) Packaged() bool {
	path, _ := filepath.Abs(p.File) // an error means that they are not
	return filepath.Dir(path) == packagedSettings
}

func (p Plan) database() (setting, path string) {
	setting = cmp.Or(p.Database, "tocsin.db")
	if p.Database == "" && p.Packaged() {
		setting = packagedDatabase
	}
	if filepath.IsAbs(setting) {
		return setting, setting
	}
	return setting, filepath.Join(filepath.Dir(p.File), setting)
}

// CheckDestination returns an error if the site cannot be created at the planned paths. Call it before prompting the user.
func (p Plan) CheckDestination() error {
	if strings.Contains(p.Database, "://") {
		return errors.New("a new site starts on a SQLite file: leave out --database, and move to PostgreSQL afterward")
	}
	if _, _, err := net.SplitHostPort(p.Listen); err != nil {
		return fmt.Errorf("--listen %q is not an address: write it like 127.0.0.1:8080", p.Listen)
	}
	_, database := p.database()
	for _, path := range []string{p.File, database} {
		_, err := os.Lstat(path)
		if err == nil {
			return fmt.Errorf("%s exists, and init overwrites nothing: to add an admin to that site, use `tocsin account create`", path)
		}
		if errors.Is(err, fs.ErrNotExist) {
			_, err = os.Stat(filepath.Dir(path))
		}
		if err != nil {
			return fmt.Errorf("%w: make that folder, or run init as somebody who may write there", err)
		}
	}
	return nil
}

// Apply creates the whole site, or leaves nothing behind. An invalid value in the plan is returned as a user error.
func (p Plan) Apply(ctx context.Context, by auth.Actor) (err error) {
	if err := p.CheckDestination(); err != nil {
		return err
	}
	if err := p.writeSettings(); err != nil {
		return fmt.Errorf("%w: run init as somebody who may write there", err)
	}
	defer removeOnError(&err, p.File)
	settings, err := config.Load(p.File)
	if err != nil {
		return usererr.Invalid.Wrap(cmp.Or(errors.Unwrap(err), err)) // omit the name of the file, which is about to be removed
	}
	// Create the file exclusively, so that if two setups run at once, only its creator can remove it.
	empty, err := os.OpenFile(settings.Database, os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return fmt.Errorf("%w: run init as somebody who may write there, or give --database", err)
	}
	empty.Close()
	defer removeOnError(&err, settings.Database, settings.Database+"-wal", settings.Database+"-shm")
	if err := p.createAdmin(ctx, by, settings); err != nil {
		return err
	}
	return ChownToFolderOwner(settings.Database)
}

func removeOnError(failure *error, paths ...string) {
	if *failure == nil {
		return
	}
	for _, path := range paths {
		os.Remove(path)
	}
}

func (p Plan) writeSettings() (err error) {
	mode := fs.FileMode(0o600) // secrets will be put in it
	if folder, err := os.Stat(filepath.Dir(p.File)); err == nil && folder.Mode()&fs.ModeSetgid != 0 {
		mode = 0o640 // the folder's group is the daemon's
	}
	file, err := os.OpenFile(p.File, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	defer removeOnError(&err, p.File)
	p.Database, _ = p.database()
	return errors.Join(file.Chmod(mode), starterTemplate.Execute(file, p), file.Sync(), file.Close())
}

func (p Plan) createAdmin(ctx context.Context, by auth.Actor, settings *config.Config) error {
	database, err := db.Open(ctx, settings.Database)
	if err != nil {
		return err
	}
	admin := accounts.Account{Login: p.Admin, Name: p.Admin, Role: auth.Admin}
	return errors.Join(accounts.New(database, clock.System{}, nil).Create(ctx, by, admin, p.Password), database.Close())
}

// quote writes a TOML string, whose escapes include all of JSON's.
func quote(text string) (string, error) {
	var quoted strings.Builder
	encoder := json.NewEncoder(&quoted)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(text)
	return strings.TrimSpace(quoted.String()), err
}
