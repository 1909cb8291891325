function rarenet_build(varargin)
%RARENET_BUILD Build the gateway that the rarenet package needs, in MATLAB or Octave.
%   RARENET_BUILD compiles the library with cargo, and links it into one MEX file beside this script. It puts this
%   folder on the path, which is all that later sessions need. It takes Rust, and a C compiler that MEX can use.
%   The library is built for the Rust target that matches that compiler, and on macOS the host's processor.
%
%   RARENET_BUILD(NAME, VALUE, ...) takes these options:
%     'library'  a folder that already holds the static library, such as target/release or an installed lib
%     'output'   the folder for the MEX file, which must then be on the path too
%     'flags'    a cell array of further arguments for MEX, such as {'-R2018a'}
%
%   A session that has used the gateway keeps it loaded, so start a new one after building again.
%
%   See also rarenet.Net.
  here = fileparts(mfilename('fullpath'));
  addpath(here);
  root = fileparts(fileparts(here));
  given = rarenet.internal.named(varargin, struct('library', '', 'output', here, 'flags', {{}}));
  library = char(given.library);
  target = rarenet.internal.rustTarget(computer(), selectedCompiler());
  isMsvc = ~isempty(strfind(target, 'msvc'));
  if isempty(library)
    library = buildLibrary(root, target);
  end
  archives = {'librarenet.a', 'rarenet.lib'};
  archive = firstFile(fullfile(library, archives(1 + isMsvc)));
  header = firstFile({fullfile(library, '..', 'include', 'rarenet.h'), fullfile(root, 'include', 'rarenet.h')});

  % Octave hands file names to a shell unquoted, so the build works on copies whose paths are plain.
  scratch = tempname();
  mkdir(scratch);
  cleanup = onCleanup(@() remove(scratch));
  cellfun(@(file) copyfile(file, scratch), {header, fullfile(here, 'rarenet_mex.c')});
  % MATLAB on Windows knows a library by the ending .lib, whichever compiler made it.
  files = fullfile(scratch, {'rarenet_mex.c', archives{1 + (ispc() && ~rarenet.internal.isOctave())}});
  copyfile(archive, files{2});
  compileIn(scratch, [files, rarenet.internal.texts(given.flags)], isMsvc);
  if ~isfolder(given.output)
    mkdir(given.output);
  end
  movefile(fullfile(scratch, ['rarenet_mex.' mexext()]), given.output, 'f');
  rehash();
end

function name = selectedCompiler()
  name = '';
  if ispc() && ~rarenet.internal.isOctave()
    selected = mex.getCompilerConfigurations('C', 'Selected');
    if isempty(selected)
      error('rarenet:build', 'MEX has no C compiler; install MinGW-w64 or Visual Studio, and run `mex -setup C`');
    end
    name = selected(1).Name;
  end
end

function folder = buildLibrary(root, target)
  cargo = fullfile(getenv('HOME'), '.cargo', 'bin', 'cargo');
  if ispc()
    cargo = fullfile(getenv('USERPROFILE'), '.cargo', 'bin', 'cargo.exe');
  end
  [missing, ~] = system('cargo --version');
  if ~missing
    cargo = 'cargo';
  elseif ~isfile(cargo)
    error('rarenet:build', 'cargo was not found; install Rust, or give the option ''library''');
  end
  command = sprintf('cd "%s" && "%s" build --release --locked --lib --target-dir target', root, cargo);
  if ispc()
    command = ['cd /d' command(3:end)];
  end
  advice = '';
  if ~isempty(target)
    command = [command ' --target ' target];
    advice = sprintf('; if Rust lacks the target, run `rustup target add %s`', target);
  end
  if system(command) ~= 0
    error('rarenet:build', 'cargo could not build the library%s', advice);
  end
  folder = fullfile(root, 'target', target, 'release');
end

function file = firstFile(candidates)
  found = find(cellfun(@isfile, candidates), 1);
  if isempty(found)
    error('rarenet:build', 'there is no file %s', candidates{1});
  end
  file = candidates{found};
end

function compileIn(folder, words, isMsvc)
  % The host's errors pass through the gateway's frames as exceptions.
  compiling = {'-fexceptions'};
  ofWindows = {'ws2_32', 'userenv', 'ntdll', 'bcrypt', 'advapi32', 'dbghelp'};
  if isMsvc
    linking = strcat(ofWindows, '.lib');
  elseif ispc()
    linking = strcat('-l', ofWindows);
  elseif ismac()
    linking = {'-Wl,-dead_strip'};
  else
    % The library's symbols stay hidden, and its code stays loaded for the thread-local destructors that it sets.
    linking = {'-Wl,--exclude-libs,ALL', '-Wl,--gc-sections', '-Wl,-z,nodelete', '-lpthread', '-ldl', '-lm'};
  end
  if rarenet.internal.isOctave()
    % Files come first, since Octave takes one that follows a flag it does not know for that flag's value.
    words = [{'-o', fullfile(folder, 'rarenet_mex.mex')}, words, compiling, linking];
  else
    variables = {strjoin([{'CFLAGS=$CFLAGS'}, compiling]), strjoin([{'LINKLIBS=$LINKLIBS'}, linking])};
    words = [{'-outdir', folder}, variables(1 + isMsvc:end), words];
  end
  if mex(words{:}) ~= 0
    error('rarenet:build', 'the gateway could not be compiled');
  end
end

function remove(scratch)
  delete(fullfile(scratch, '*'));
  rmdir(scratch);
end
