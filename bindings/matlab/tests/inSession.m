function output = inSession(lines, environment)
%INSESSION Type lines at the prompt of a new Octave, and return all it prints. It must end well and within two minutes.
  if nargin < 2
    environment = '';
  end
  script = tempname();
  cleanup = onCleanup(@() unlink(script));
  file = fopen(script, 'w');
  fprintf(file, '%s\n', ['path(''' strrep(path(), '''', '''''') ''');'], lines{:}, 'exit(0)');
  fclose(file);
  octave = fullfile(OCTAVE_HOME(), 'bin', 'octave-cli');
  flags = '--norc --quiet --no-history --no-line-editing --interactive';
  [status, output] = system(sprintf('%s timeout -s KILL 120 "%s" %s < "%s" 2>&1', environment, octave, flags, script));
  assert(status == 0, 'the session ended with status %d:\n%s', status, output);
end
