package rosterimport

import (
	"archive/zip"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/format/spreadsheet"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

var errTooManyFiles = usererr.Invalid.Errorf("a roster can be at most %d files: leave out those that list no people",
	contacts.MaxRosterFiles)

// NextFile returns the next file of a roster, or io.EOF. A file's content is read before it is called again.
type NextFile func() (name string, content io.Reader, err error)

// spoolFiles copies one file as it is, and several into a zip whose bytes depend only on their names and content.
func (s *Service) spoolFiles(next NextFile) (spool, error) {
	firstName, content, err := next()
	if err != nil {
		return spool{}, err
	}
	first, err := s.spool(content)
	if err != nil {
		return spool{}, err
	}
	name, content, err := next()
	if errors.Is(err, io.EOF) {
		return first, nil
	}
	defer first.close()
	if err != nil {
		return spool{}, err
	}
	return s.spoolFrom(func(w io.Writer) error {
		archive := zip.NewWriter(w)
		err := addToZip(archive, firstName, first.content())
		for count := 2; err == nil; count++ {
			if count > contacts.MaxRosterFiles {
				return errTooManyFiles
			}
			if err := addToZip(archive, name, content); err != nil {
				return err
			}
			name, content, err = next()
		}
		if !errors.Is(err, io.EOF) {
			return err
		}
		return archive.Close()
	})
}

func addToZip(archive *zip.Writer, name string, content io.Reader) error {
	if name = filepath.Base(name); !spreadsheet.IsTableName(name) {
		return usererr.Invalid.Errorf("%.80q cannot be read together with other files: give CSV files, or one zip", name)
	}
	member, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store})
	if err == nil {
		_, err = io.Copy(member, content)
	}
	return err
}

// ListFiles returns the files at some paths, with the tables in each folder in place of the folder.
func ListFiles(paths ...string) ([]string, error) {
	var files []string
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.IsDir() {
			files = append(files, path) // opening it explains any error
			continue
		}
		entries, err := os.ReadDir(path)
		if err != nil {
			return nil, usererr.Invalid.Errorf("%v: check who may read the roster's folder", err)
		}
		before := len(files)
		for _, entry := range entries {
			if isZip := filepath.Ext(entry.Name()) == ".zip"; !entry.IsDir() && (isZip || spreadsheet.IsTableName(entry.Name())) {
				files = append(files, filepath.Join(path, entry.Name()))
			}
		}
		if len(files) == before {
			return nil, usererr.Invalid.Errorf("the folder %s has no roster in it: put the export's CSV files there", path)
		}
	}
	return files, nil
}

// spoolPaths copies files and folders, and returns when the newest file was last changed.
func (s *Service) spoolPaths(paths ...string) (copied spool, modified time.Time, err error) {
	files, err := ListFiles(paths...)
	if err != nil {
		return spool{}, modified, err
	}
	var open *os.File
	// finish looks at a file after it is read, to detect a write during the read.
	finish := func() {
		if open == nil {
			return
		}
		if info, err := open.Stat(); err == nil && info.ModTime().After(modified) {
			modified = info.ModTime()
		}
		open.Close()
		open = nil
	}
	copied, err = s.spoolFiles(func() (string, io.Reader, error) {
		if finish(); len(files) == 0 {
			return "", nil, io.EOF
		}
		file, info, err := directory.OpenFile(files[0])
		if err != nil {
			return "", nil, err
		}
		if open, files = file, files[1:]; info.Size() > contacts.MaxRosterSize {
			return "", nil, ErrTooLarge
		}
		return file.Name(), file, nil
	})
	finish()
	return copied, modified, err
}

// RunPaths runs an import on a file, on the files of one export, or on a folder of them.
func (s *Service) RunPaths(ctx context.Context, job directory.Import, by auth.Actor, paths ...string) (directory.Report, error) {
	options, err := s.ReadOptions()
	if err != nil {
		return directory.Report{}, err
	}
	files, err := ListFiles(paths...)
	if err != nil {
		return directory.Report{}, err
	}
	if len(files) == 1 {
		return job.RunFile(ctx, by, files[0], options)
	}
	copied, _, err := s.spoolPaths(files...)
	if err != nil {
		return directory.Report{}, err
	}
	defer copied.close()
	return job.RunBytes(ctx, by, copied.content(), options)
}
