function value = call(command, varargin)
%CALL Run a command of the gateway, with text and handles converted both ways, and raise its failure.
  for index = 1:numel(varargin)
    varargin{index} = encoded(varargin{index});
  end
  try
    [status, value] = rarenet_mex(command, varargin{:});
  catch failure
    if exist('rarenet_mex', 'file') ~= 3
      error('rarenet:build', 'the gateway has not been built; run rarenet_build');
    end
    rethrow(failure);
  end
  if isa(value, 'uint64')
    value = rarenet.internal.Owner(value);
  elseif isa(value, 'uint8')
    value = decoded(value);
  end
  if status ~= 0
    % In the order of the RN_ERR_ numbers.
    kinds = {'argument', 'handle', 'buffer', 'parse', 'model', 'unsupported', 'limit', 'callback', 'io', ...
             'interrupted', 'internal'};
    error(['rarenet:' kinds{min(status, end)}], '%s', value);
  end
end

function value = encoded(value)
  if isa(value, 'rarenet.internal.Owner')
    value = value.key;
  elseif iscell(value)
    value = cellfun(@encoded, value, 'UniformOutput', false);
  elseif ischar(value) || isstring(value)
    value = rarenet.internal.text(value);
    % Octave's characters are already bytes of UTF-8.
    if rarenet.internal.isOctave()
      value = uint8(value);
    else
      value = unicode2native(value, 'UTF-8');
    end
  end
end

function text = decoded(bytes)
  if isempty(bytes)
    text = '';
  elseif rarenet.internal.isOctave()
    text = char(bytes);
  else
    text = native2unicode(bytes, 'UTF-8');
  end
end
