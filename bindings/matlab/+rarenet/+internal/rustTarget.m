function target = rustTarget(host, compiler)
%RUSTTARGET The Rust target whose library a MEX file can link, or '' for cargo's own.
%   HOST is what COMPUTER returns. COMPILER is the name of the C compiler that MATLAB has selected, and '' in Octave.
  has = @(text, pattern) ~isempty(regexpi(text, pattern, 'once'));
  processor = 'x86_64';
  if has(host, '^(maca64|aarch64|arm64)')
    processor = 'aarch64';
  elseif has(host, '^i.86')
    processor = 'i686';
  end
  if has(host, '^mac|darwin')
    target = [processor '-apple-darwin'];
  elseif has([host ' ' compiler], 'mingw')
    target = [processor '-pc-windows-gnu'];
  elseif has(host, '^pcwin')
    target = [processor '-pc-windows-msvc'];
  else
    target = '';
  end
end
