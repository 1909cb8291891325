function [names, values] = pairs(given)
%PAIRS Rows of names and of values, from a cell array in which they alternate. A struct stands for all its fields.
  given = rarenet.internal.cells(given);
  names = cell(1, 0);
  values = cell(1, 0);
  while ~isempty(given)
    if isstruct(given{1}) && isscalar(given{1})
      names = [names, fieldnames(given{1})'];
      values = [values, struct2cell(given{1})'];
      given(1) = [];
    elseif numel(given) == 1
      error('rarenet:argument', '''%s'' has no value', rarenet.internal.text(given{1}));
    else
      names{end + 1} = rarenet.internal.text(given{1});
      values(end + 1) = given(2);
      given(1:2) = [];
    end
  end
end
