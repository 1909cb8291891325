function run_tests(varargin)
%RUN_TESTS Run the tests of the named files, or of all, in Octave, and fail if any does.
%   The package and its built gateway must be on the path.
  here = fileparts(mfilename('fullpath'));
  files = glob(fullfile(here, '*.tst'));
  if nargin > 0
    files = fullfile(here, strcat(varargin, '.tst'));
  end
  failed = 0;
  for file = files(:)'
    [passed, tried] = test(file{1}, 'quiet', stdout);
    fprintf('%s: %d of %d passed\n', file{1}, passed, tried);
    failed = failed + tried - passed + (tried == 0);
  end
  if failed > 0
    error('%d tests failed', failed);
  end
end
